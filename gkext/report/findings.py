"""The diagnosis in a report's words."""

from __future__ import annotations

import numpy as np
import pandas as pd

from gkext.report.content import Content
from gkext.report.language import Language
from gkext.text.messages import say

PROBLEMS = {
    "no_crs": say("No CRS"),
    "missing_geometry": say("No geometry"),
    "empty_geometry": say("Empty geometry"),
    "non_finite": say("Infinite coordinates"),
    "invalid_geometry": say("Invalid geometry"),
    "not_a_polygon": say("Not a polygon"),
    "repeated_vertex": say("Repeated vertex"),
    "duplicate_geometry": say("Duplicate geometry"),
    "duplicate_id": say("Repeated identifier"),
    "swapped_axes": say("Swapped axes"),
    "ambiguous_axes": say("Ambiguous axes"),
    "lost_signs": say("Lost signs"),
    "wrong_zone": say("Wrong zone"),
    "outside_area_of_use": say("Outside the CRS's area"),
    "sliver": say("Sliver"),
    "spike": say("Spike"),
    "overlap": say("Overlap"),
    "gap": say("Gap"),
}
SEVERITIES = {"error": say("error"), "warning": say("warning")}
_NAMED = 8


def positions(found: pd.DataFrame) -> np.ndarray:
    """The position of each finding's row, or −1 for one on the whole layer."""
    return found["row"].fillna(-1).to_numpy(np.intp)


def parcels_of(content: Content, found: pd.DataFrame, speak: Language) -> list[str]:
    """The name of each finding's parcel, or "" for one on the whole layer."""
    rows = positions(found)
    names = np.full(len(rows), "", object)
    names[rows >= 0] = content.names(rows[rows >= 0], speak)
    return list(names)


def details_of(content: Content, found: pd.DataFrame, speak: Language) -> list[str]:
    """Each finding's detail. In other languages than English, it is put together from the finding's
    figures.
    """
    if speak.code == "en":
        return list(found["detail"])
    rows = np.unique(found["neighbours"].explode().dropna().to_numpy(np.intp))
    names = dict(zip(rows.tolist(), content.names(rows, speak), strict=True))

    def detail(area: float, width: float, neighbours: tuple[int, ...]) -> str:
        listed = "; ".join(names[row] for row in neighbours[:_NAMED])
        if len(neighbours) > _NAMED:
            listed += "; …"
        parts = []
        if not pd.isna(width):
            parts.append(say("area {area:,.3f} m², width {width:,.3f} m", area=area, width=width))
        if listed:
            parts.append(say("also concerns: {names}", names=listed))
        return ", ".join(map(speak, parts))

    return list(map(detail, found["area"], found["width"], found["neighbours"]))
