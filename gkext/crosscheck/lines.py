"""Our line reductions beside pyproj's geodesics."""

from __future__ import annotations

import numpy as np
import shapely

from gkext.array_types import Floats, Geometries
from gkext.crosscheck.peer import Peer
from gkext.crs.chart import Chart
from gkext.errors import Fault
from gkext.geometry.flat import flatten
from gkext.measure.length import lengths
from gkext.numerics.arrays import signed
from gkext.survey.lines import reduce_lines

_NOISE = 3e-8  # metres, in each end as pyproj finds it; on a short line that is a wide angle


def compare_lines(
    geometries: Geometries, chart: Chart, peer: Peer
) -> dict[str, tuple[Floats, Floats]]:
    """For each quantity and row: the worst edge's difference, and that over what is allowed.

    Where the CRS has no reductions, only the distance is compared.
    """
    paths = flatten(geometries).paths
    path, first = paths.edges()
    x1, y1 = paths.xy[first].T
    x2, y2 = paths.xy[first + 1].T
    start = peer.inverse(x1, y1)
    end = peer.inverse(x2, y2)
    azimuth, _, distance = peer.between(*start, *end)
    edges = shapely.linestrings(paths.xy[np.column_stack([first, first + 1])])
    ours = lengths(edges, chart, "geodesic")[0]
    turned = bent = np.zeros(len(first))
    reducible = np.zeros(len(first), bool)
    if not peer.geographic and len(first):
        reduced, faults, _ = reduce_lines(chart, [x1, y1, x2, y2])
        reducible = (faults <= Fault.FAR) & (reduced["grid_distance"] > 0)
        ours = np.where(reducible, reduced["ellipsoid_distance"], ours)
        bearing = 90 - np.angle(peer.grid(x2, y2) - peer.grid(x1, y1), deg=True)
        turned = signed(reduced["azimuth"] - azimuth)
        _, convergence = peer.factors(*start)
        bent = signed(reduced["arc_to_chord"] - (bearing + convergence - azimuth))
    angle = np.degrees(2e-9 + _NOISE / distance)
    edges = {
        "distance": (
            ours - distance,
            1e-6 + (1e-11 + 2 * peer.slack) * distance,
            np.ones(len(first), bool),
        ),
        "azimuth": (turned, angle, reducible),
        "arc_to_chord": (bent, angle, reducible),
    }
    result = {}
    for name, (difference, allowed, applies) in edges.items():
        worst = np.full(len(geometries), np.nan)
        share = np.zeros(len(geometries))
        ratio = np.abs(difference / allowed)
        # The worst, or a NaN, is written last.
        order = np.flatnonzero(applies)[np.argsort(ratio[applies])]
        rows = paths.row[path[order]]
        worst[rows] = difference[order]
        share[rows] = ratio[order]
        result[name] = worst, share
    return result
