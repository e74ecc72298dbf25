"""Which side of the Czech-Slovak border a point is on. EPSG's boxes for the two overlap widely."""

from __future__ import annotations

import numpy as np
import shapely

from gkext.array_types import Bools, Floats

# After Natural Earth, which is in the public domain. It is within 2.5 km of the true line.
_BORDER = (
    "16.95 48.60, 16.975 48.65, 17.025 48.746, 17.114 48.834, 17.167 48.86, 17.26 48.858, 17.374 48.82, "
    "17.453 48.843, 17.535 48.813, 17.727 48.863, 17.796 48.921, 17.86 48.922, 17.914 49.01, "
    "18.013 49.019, 18.076 49.047, 18.103 49.092, 18.105 49.17, 18.19 49.277, 18.325 49.311, "
    "18.385 49.342, 18.388 49.39, 18.439 49.395, 18.515 49.441, 18.556 49.49, 18.636 49.497, "
    "18.733 49.48, 18.774 49.505, 18.85 49.515"
)
_SLOVAK_SIDE = f"POLYGON ((16 47, 16 48, {_BORDER}, 19.2 49.7, 19.2 52, 26 52, 26 47, 16 47))"
_DOUBT = 0.045  # degrees, or at least 3 km


def sides(lon: Floats, lat: Floats) -> tuple[Bools, Bools]:
    """Whether each point is on the Slovak side, and whether it is far enough from the line to be sure."""
    side = shapely.from_wkt(_SLOVAK_SIDE)  # anew, since prepared geometry is not thread-safe
    slovak = lon >= 19.3
    sure = np.ones(len(lon), bool)
    near = np.flatnonzero((lon > 16.7) & (lon < 19.3))
    if len(near):
        x, y = lon[near], lat[near]
        slovak[near] = shapely.contains_xy(side, x, y)
        sure[near] = ~shapely.contains_xy(side.boundary.buffer(_DOUBT, quad_segs=2), x, y)
    return slovak, sure
