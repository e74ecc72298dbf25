"""Our results set beside pyproj's."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd
import pyproj
import shapely

from gkext.array_types import Faults, Floats, Geometries
from gkext.crosscheck.lines import compare_lines
from gkext.crosscheck.peer import Peer, peer_for
from gkext.crs.chart import Chart
from gkext.crs.lookup import misread_by_proj
from gkext.errors import Fault, GeodesyError
from gkext.geometry.flat import keep_rows
from gkext.geometry.plane import centres
from gkext.measure.area import areas
from gkext.measure.edges import edge_kind
from gkext.numerics.arrays import signed

# PROJ's Křovák has Bessel's eccentricity typed in, which moves points by up to 2 µm.
POSITION_TOLERANCE = 1e-5
FACTOR_TOLERANCE = 1e-9  # in the scale, and in radians


def crosscheck(
    geometries: Geometries, chart: Chart, edges: str | None = None
) -> tuple[pd.DataFrame, Faults]:
    """The table of each row's differences from pyproj with a verdict, and the rows' faults."""
    if chart.crs is None:
        raise GeodesyError(
            f"{chart.title} has no .crs, so pyproj has nothing to check it with. Set one."
        )
    if fault := misread_by_proj(chart):
        raise GeodesyError(f"{fault} So pyproj cannot check this one.")
    try:
        peer = peer_for(pyproj.CRS(chart.crs))
    except pyproj.exceptions.ProjError as error:
        raise GeodesyError(
            f"pyproj cannot compute {chart.title}, so it cannot check it."
        ) from error
    with np.errstate(all="ignore"):
        return _compare(geometries, chart, peer, edge_kind(edges, chart))


def _compare(
    geometries: Geometries, chart: Chart, peer: Peer, edges: str
) -> tuple[pd.DataFrame, Faults]:
    x, y = centres(geometries)
    lon, lat, faults = chart.locate(x, y)
    (area,), area_faults = areas(geometries, chart, edges)
    faults = np.maximum(faults, area_faults)
    usable = ~np.isnan(lon + area) & (faults <= Fault.FAR)
    lon, lat = np.where(usable, [lon, lat], np.nan)

    their_lon, their_lat = peer.inverse(x, y)
    position = peer.between(lon, lat, their_lon, their_lat)[2]
    scale = convergence = np.full(len(x), np.nan)
    checks: dict[str, tuple[Floats, Floats | float]] = {}
    if not peer.geographic:
        ours = chart.factors(lon, lat)
        their_scale, their_convergence = peer.factors(lon, lat)
        scale = ours.scale - their_scale
        convergence = signed(ours.convergence - their_convergence)
        forward = np.abs(peer.grid(*chart.forward(lon, lat)) - peer.grid(*peer.forward(lon, lat)))
        position = np.maximum(position, forward / np.fmax(ours.scale, 1))
        checks["scale"] = scale, FACTOR_TOLERANCE * ours.scale
        checks["convergence"] = convergence, np.degrees(FACTOR_TOLERANCE)
    their_area = np.where(usable, 0.0, np.nan)
    noise = np.zeros(len(x))
    for row in np.flatnonzero(usable & (shapely.get_dimensions(geometries) == 2)):
        their_area[row], noise[row] = peer.area(geometries[row], edges == "straight")
    checks = {
        "position": (position, POSITION_TOLERANCE + 1e7 * peer.slack),
        **checks,
        "area": (area - their_area, noise),
    }

    table = pd.DataFrame(
        {
            "position_difference": position,
            "scale_difference": scale,
            "convergence_difference": convergence,
            "area": np.where(usable, area, np.nan),
            "pyproj_area": their_area,
            "area_difference": area - their_area,
        }
    )
    is_line = usable & (shapely.get_dimensions(geometries) == 1)
    for name, (difference, excess) in compare_lines(
        keep_rows(geometries, is_line), chart, peer
    ).items():
        table[f"{name}_difference"] = difference
        checks[name] = excess, 1.0
    table["ok"], table["note"] = _verdict(checks, usable)
    return table, faults


def _verdict(
    checks: dict[str, tuple[Floats, Floats | float]], usable: np.ndarray
) -> tuple[Any, np.ndarray]:
    failed, unknown = np.full((2, len(usable)), "", dtype=object)
    for name, (difference, tolerance) in checks.items():
        failed[np.abs(difference) > tolerance] += f", {name}"
        unknown[np.isnan(difference)] += f", {name}"
    note = np.select(
        [~usable, failed != "", unknown != ""],
        ["nothing to compare", "differs in" + failed, "pyproj is out of range for" + unknown],
        "",
    )
    is_undecided = (failed == "") & (unknown != "")
    ok = pd.arrays.BooleanArray(failed == "", ~usable | is_undecided)
    return ok, pd.Series(note, dtype=object).str.replace(r"(in|for),", r"\1", regex=True).to_numpy()
