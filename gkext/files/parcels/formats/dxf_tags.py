"""The marks by which a drawing that gkext wrote says which rings and which number make one parcel.

Outlines alone cannot tell a hole from a parcel, nor two parts from two parcels. So each ring and each
number carries its row as extended data, which CAD programs keep and do not show. They are believed
only while the drawing still agrees with them.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import shapely

from gkext.array_types import Geometries
from gkext.geometry.validity import validity

APPLICATION = "GKEXT"
PARCELS, PARCEL_NUMBERS = "PARCELS", "PARCEL_NUMBERS"  # the layers
POINT_NUMBERS = "POINT_NUMBERS"
_INTEGER = 1071  # DXF's code for one in extended data


class Tag(NamedTuple):
    row: int
    part: int = 0
    ring: int = 0  # 0 for a shell


UNTAGGED = Tag(-1)


class TaggedParcels(NamedTuple):
    shapes: Geometries
    numbers: list[str | None]


def set_tag(entity: Any, tag: Tag) -> None:
    """Mark one of ezdxf's entities."""
    entity.set_xdata(APPLICATION, [(_INTEGER, value) for value in tag])


def tag_of(entity: Any) -> Tag:
    """The entity's mark, or `UNTAGGED`."""
    data = entity.get_xdata(APPLICATION) if entity.has_xdata(APPLICATION) else []
    values = [value for code, value in data if code == _INTEGER]
    return Tag(*values) if len(values) == len(Tag._fields) else UNTAGGED


def point_names(points: pd.DataFrame, texts: pd.DataFrame) -> pd.Series:
    """Each point's name as it was written, or a missing one if it has since been copied or has none."""
    names = texts[(texts["layer"] == POINT_NUMBERS) & (texts["row"] >= 0)]
    names = names.drop_duplicates("row", keep=False).set_index("row")["text"]
    return points["row"].map(names).mask(points["row"].duplicated())


def tagged_parcels(lines: pd.DataFrame, texts: pd.DataFrame) -> TaggedParcels | None:
    """The parcels as they were written, or None if they were not, or have since been cut up or copied."""
    rings = lines[lines["layer"] == PARCELS].sort_values(list(Tag._fields))
    labels = texts[texts["layer"] == PARCEL_NUMBERS]
    outlines = rings["shape"].to_numpy(object)
    if rings.empty or (rings["row"] < 0).any() or rings.duplicated(list(Tag._fields)).any():
        return None
    if not labels["row"].is_unique or not labels["row"].isin(rings["row"]).all():
        return None
    opens_part = ~rings.duplicated(["row", "part"]).to_numpy()
    are_rings = shapely.is_closed(outlines) & (shapely.get_num_points(outlines) > 3)
    if not are_rings.all() or (rings["ring"][opens_part] != 0).any():
        return None
    xy, ring = shapely.get_coordinates(outlines, return_index=True)
    parts = shapely.polygons(shapely.linearrings(xy, indices=ring), indices=opens_part.cumsum() - 1)
    parcel, rows = pd.factorize(rings["row"][opens_part])
    shapes = shapely.multipolygons(parts, indices=parcel)
    shapes = np.where(np.bincount(parcel) == 1, shapely.get_geometry(shapes, 0), shapes)
    numbered = shapes[rows.get_indexer(labels["row"])]
    is_at_home = shapely.intersects(numbered, labels["shape"].to_numpy(object))
    if not (is_at_home | ~validity(numbered)).all():
        return None
    numbers = labels.set_index("row")["text"].reindex(rows).astype(object)
    return TaggedParcels(shapes, numbers.where(numbers.notna(), None).tolist())
