"""One version of a layer, and sizes in true metres near each of its parcels."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import shapely

from gkext.array_types import Floats, Geometries, Ints
from gkext.crs.chart import Chart
from gkext.ellipsoid import radii
from gkext.geometry.directed_edges import directed_edges
from gkext.geometry.rebuilding import moved
from gkext.lazy import cached_property
from gkext.numerics.threads import frozen

NO_ID = -1
_MOST_PAIRS = 4_000_000  # of vertices, beyond which an index beats trying each


@dataclass(frozen=True)
class Version:
    """Both versions are on one map, and their ids are numbered alike."""

    shapes: Geometries  # valid polygons, or missing
    areas: Floats  # true, in m²
    ids: Ints  # or `NO_ID`
    chart: Chart

    def __len__(self) -> int:
        return len(self.shapes)

    @cached_property
    def boxes(self) -> Floats:
        return shapely.bounds(frozen(self.shapes))  # type: ignore[no-any-return]

    def metres_per_unit(self, rows: Ints) -> Floats:
        """Along x and along y at the middle of each of these rows, of shape (n, 2)."""
        chart = self.chart
        middle = (self.boxes[rows, :2] + self.boxes[rows, 2:]) / 2
        lon, lat = chart.inverse(*middle.T.copy())
        if not chart.geographic:
            scale = np.nan_to_num(chart.scale(lon, lat), nan=1.0)
            return np.column_stack([chart.axes.unit / scale] * 2)
        north, normal = radii(chart.ellipsoid, lat)
        east = normal * np.cos(np.radians(lat))
        return np.column_stack([east, north]) * np.radians(chart.axes.unit)  # type: ignore[no-any-return]


def in_metres(shapes: Geometries, scale: Floats) -> Geometries:
    """The shapes, each stretched by its own pair of `Version.metres_per_unit`."""
    return moved(shapes, lambda x, y, row: (x * scale[row, 0], y * scale[row, 1]))


def furthest_moves(old: Version, new: Version, old_rows: Ints, new_rows: Ints) -> Floats:
    """For each pair, the most metres from a vertex or an edge's middle to the other outline."""
    scale = old.metres_per_unit(old_rows)
    before = in_metres(old.shapes[old_rows], scale)
    after = in_metres(new.shapes[new_rows], scale)
    pairs = shapely.get_num_coordinates(before) * shapely.get_num_coordinates(after).astype(float)
    is_plain = pairs <= _MOST_PAIRS
    result = np.empty(len(pairs))
    result[is_plain] = shapely.hausdorff_distance(before[is_plain], after[is_plain], densify=0.5)
    for row in np.flatnonzero(~is_plain):
        result[row] = max(_furthest(before[row], after[row]), _furthest(after[row], before[row]))
    return result


def _furthest(polygon: shapely.Geometry, other: shapely.Geometry) -> float:
    xy, ring = shapely.get_coordinates(shapely.get_parts(other.boundary), return_index=True)
    first = np.flatnonzero(ring[1:] == ring[:-1])
    edges = shapely.linestrings(np.stack([xy[first], xy[first + 1]], axis=1))
    corners = shapely.get_coordinates(polygon)
    own_edges = directed_edges(np.array([polygon]))
    middles = (own_edges.xy[own_edges.start] + own_edges.xy[own_edges.end]) / 2
    vertices = shapely.points(np.concatenate([corners, middles]))
    _, distances = shapely.STRtree(edges).query_nearest(vertices, return_distance=True)
    return float(distances.max())
