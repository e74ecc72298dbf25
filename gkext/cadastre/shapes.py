"""A layer's shapes as the cadastre's jobs need them: valid, polygonal, distinct and sized in metres."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from math import cos, radians

import numpy as np
import pandas as pd
import shapely
from numpy.typing import NDArray

from gkext.array_types import Bools, Floats, Geometries, Ints
from gkext.crs.chart import Chart
from gkext.crs.lookup import get_chart
from gkext.errors import REPAIR_THEM, name_rows, warn
from gkext.frames.source import Source
from gkext.geometry.directed_edges import directed_edges
from gkext.geometry.flat import COLLECTION, POLYGON, Unpacked, in_chunks, keep_rows, polygon_parts
from gkext.geometry.validity import inspected, made_valid, validity
from gkext.measure.area import areas
from gkext.measure.courses import Figures, tolerance_for
from gkext.measure.edges import metres_per_unit
from gkext.measure.inside import are_invalid, differ_from_the_map, laid_flat
from gkext.measure.plausible import look_like_degrees
from gkext.topology.inscribed_circle import widths

_FEW_VERTICES = 60
_SAMPLE = 10_000
_DETAILED, _FEW_PAIRS = 500, 8  # vertices of a zone, and parcels on its boundary


def mean_width(polygons: Geometries) -> Floats:
    """Twice the area over the perimeter, in the unit of the coordinates. It is 0 for an empty polygon."""
    return 2 * shapely.area(polygons) / np.maximum(shapely.length(polygons), 1e-300)


@dataclass(frozen=True)
class Ruler:
    """Metres per unit along x and y: close enough for a threshold.

    Without a CRS the units are metres, unless they look like degrees.
    """

    chart: Chart | None
    unit: float  # along y
    scale: Floats

    def metric(self, geometries: Geometries) -> Geometries:
        """The geometries with their coordinates in metres."""
        if (self.scale == 1).all():
            return geometries
        return shapely.transform(geometries, lambda xy: xy * self.scale)

    def mean_width(self, polygons: Geometries) -> Floats:
        """The `mean_width` in metres."""
        return mean_width(self.metric(polygons))

    def width(self, polygons: Geometries) -> Floats:
        """The diameter of the largest circle that fits inside, to about 1%."""
        result = np.zeros(len(polygons))
        large = shapely.get_num_coordinates(polygons) > _FEW_VERTICES
        small = keep_rows(polygons, ~large)

        def work(rows: slice, counts: NDArray[np.int32]) -> None:
            edges = directed_edges(small[rows], counts)
            widths(edges.xy * self.scale, edges.start, edges.end, edges.row, result[rows])

        in_chunks(small, work)
        result[large] = self._width_of_detailed(polygons[large])
        return np.maximum(result, np.nan_to_num(self.mean_width(polygons)))

    def _width_of_detailed(self, polygons: Geometries) -> Floats:
        """Shrinking is slow where a shape is wider than its edges are long, and GEOS's circle elsewhere."""
        metric = self.metric(polygons)
        mean = self.mean_width(polygons)
        is_broad = mean > 2 * shapely.length(metric) / shapely.get_num_coordinates(metric)
        radii = shapely.maximum_inscribed_circle(metric[is_broad], mean[is_broad] / 200)
        result = np.empty(len(polygons))
        result[is_broad] = 2 * shapely.length(radii)
        result[~is_broad] = self._width_by_shrinking(polygons[~is_broad])
        return result

    def _width_by_shrinking(self, polygons: Geometries) -> Floats:
        metric = self.metric(polygons)
        low = self.mean_width(polygons)
        high = 2 * np.sqrt(shapely.area(metric) / np.pi)
        for _ in range(9):
            middle = np.sqrt(low * high)
            fits = ~shapely.is_empty(shapely.buffer(metric, -middle / 2, quad_segs=2))
            low = np.where(fits, middle, low)
            high = np.where(fits, high, middle)
        return low

    def true_area(self, geometries: Geometries) -> Floats:
        """The areas on the ellipsoid in m², or NaN without a CRS."""
        if self.chart is None:
            return np.full(len(geometries), np.nan)
        return areas(geometries, self.chart)[0][0]


def ruler_for(chart: Chart | None, shapes: Geometries | Unpacked) -> Ruler:
    """The ruler for these shapes. For data in degrees it holds at their middle latitude."""
    sample = shapes[:: len(shapes) // _SAMPLE + 1]
    gauge = get_chart(4326) if chart is None and look_like_degrees(sample) else chart
    unit = 1.0 if gauge is None else metres_per_unit(gauge)
    scale = np.array([unit, unit])
    y = shapely.bounds(sample)[:, 1]
    if gauge is not None and gauge.geographic and np.isfinite(y).any():
        latitude = np.median(y[np.isfinite(y)]) * gauge.axes.unit
        scale[0] *= max(cos(radians(latitude)), 0.01)
    return Ruler(chart, unit, scale)


def valid_or_missing(geometries: Geometries) -> Geometries:
    """The geometries made valid, or missing where nothing of the same dimension is left."""
    found = inspected(geometries)
    result = keep_rows(geometries, found.is_valid & ~found.is_empty)
    broken = np.flatnonzero(~found.is_valid)
    mended = made_valid(geometries[broken])
    result[broken] = keep_rows(mended, ~shapely.is_empty(mended) & validity(mended))
    return result


def polygonal(
    geometries: Geometries, keep: Callable[[Geometries], Bools] | None = None
) -> Geometries:
    """The polygons of each geometry that ``keep`` accepts, or missing if there are none."""
    parts, rows = polygon_parts(geometries)
    if keep is not None:
        chosen = keep(parts)
        parts, rows = parts[chosen], rows[chosen]
    result = np.full(len(geometries), None)
    if len(parts):
        shapely.multipolygons(parts, indices=rows, out=result)
    single = shapely.get_num_geometries(result) == 1
    result[single] = shapely.get_geometry(result[single], 0)
    return result


def for_coverage(shapes: Geometries) -> Geometries:
    """Valid shapes as polygons alone."""
    result = keep_rows(shapes, shapely.get_dimensions(shapes) == 2)
    mixed = shapely.get_type_id(result) == COLLECTION
    result[mixed] = valid_or_missing(polygonal(result[mixed]))
    return result


def first_copies(shapes: Geometries | Unpacked) -> Ints:
    """For each row the first row with the same shape, whatever its winding and starting vertex."""
    boxes = shapes.facts.boxes if isinstance(shapes, Unpacked) else shapely.bounds(shapes)
    left, bottom, right, top = boxes.T
    with np.errstate(all="ignore"):  # any mixture will do that few unlike boxes share
        mixture = pd.Index(left + np.pi * bottom + np.e * right + np.euler_gamma * top)
    rows = np.flatnonzero(mixture.duplicated(keep=False) & ~np.isnan(left))
    parts = shapely.remove_repeated_points(shapely.force_2d(shapes[rows]))
    single = (shapely.get_num_geometries(parts) == 1) & (shapely.get_type_id(parts) > POLYGON)
    parts[single] = shapely.get_geometry(parts[single], 0)
    codes, _ = pd.factorize(shapely.to_wkb(shapely.normalize(parts)))
    first = np.arange(len(shapes))
    first[rows] = rows[np.unique(codes, return_index=True)[1]][codes]
    return first


def repaired(shapes: Geometries) -> Geometries:
    """The shapes as valid polygons, or missing."""
    return for_coverage(valid_or_missing(shapes))


def valid_polygons(
    figures: Figures, what: str, done: str, labels: pd.Index
) -> tuple[Geometries, Bools]:
    """The layer's polygons, and which had to be repaired. A warning says what is ``done`` to those."""
    shapes = np.array(figures.shapes)
    invalid = are_invalid(figures)
    if invalid.any():
        warn(
            f"Found invalid {what} in {name_rows(invalid, labels)}, and {done} them as if repaired.",
            *REPAIR_THEM,
        )
        is_cut = invalid & differ_from_the_map(figures)
        shapes[is_cut] = laid_flat(figures.take(is_cut), tolerance_for(figures.take(is_cut)))
        shapes[invalid] = valid_or_missing(shapes[invalid])
    shapes[shapely.is_empty(shapes)] = None
    return for_coverage(shapes), invalid


def sound_parcels(
    source: Source, edges: str | None, what: str, done: str
) -> tuple[Figures, Floats]:
    """The rows as polygons that are valid on the ellipsoid, and their true areas.

    A bad row that the caller lets pass is missing.
    """
    figures = source.figures(edges)
    edges = source.edges(edges)
    (true,), faults = areas(source.shapes, source.chart, edges)
    source.note(faults)
    if (is_bad := source.settle()) is not None:
        figures = figures._replace(shapes=keep_rows(figures.shapes, ~is_bad))
        true[is_bad] = np.nan
    shapes, invalid = valid_polygons(figures, what, done, source.index)
    true[invalid] = areas(shapes[invalid], source.chart, edges)[0][0]
    return figures._replace(shapes=shapes), true


def cut_down(parcels: Geometries, zones: Geometries, zone: Ints) -> Geometries:
    """Each parcel's zone. A detailed one is cut down to the parcel's surroundings, by halves."""
    result = zones[zone]
    boxes = shapely.bounds(parcels)

    def narrow(shape: shapely.Geometry, pairs: Ints) -> None:
        if len(pairs) < _FEW_PAIRS or shapely.get_num_coordinates(shape) < _DETAILED:
            result[pairs] = shape
            return
        corners = boxes[pairs, :2]
        longer_axis = np.ptp(corners, axis=0).argmax()
        in_order = pairs[corners[:, longer_axis].argsort()]
        for half in np.array_split(in_order, 2):
            low = boxes[half, :2].min(axis=0)
            high = boxes[half, 2:].max(axis=0)
            margin = (high - low) / 100
            window = shapely.box(*low - margin, *high + margin)
            narrow(polygonal(np.array([shapely.intersection(shape, window)]))[0], half)

    is_busy = np.bincount(zone, minlength=len(zones)) >= _FEW_PAIRS
    for busy in np.flatnonzero(is_busy & (shapely.get_num_coordinates(zones) >= _DETAILED)):
        narrow(zones[busy], np.flatnonzero(zone == busy))
    return result


def lying_on(polygons: Geometries, others: Geometries) -> tuple[Ints, Ints]:
    """The pairs in which a point inside one of ``polygons`` is inside one of ``others``."""
    with np.errstate(all="ignore"):
        tree = shapely.STRtree(shapely.point_on_surface(polygons))
        other, polygon = tree.query(others, "contains")
    return polygon, other


def share_ground(one: Geometries, other: Geometries) -> bool:
    """Whether half of either set lies on the other, as zones, buildings or another version do."""
    if not len(one) or not len(other):
        return False
    return _half_lie_on(one, other) or _half_lie_on(other, one)


def _half_lie_on(polygons: Geometries, others: Geometries) -> bool:
    lying, _ = lying_on(polygons, others)
    return 2 * len(np.unique(lying)) >= len(polygons)
