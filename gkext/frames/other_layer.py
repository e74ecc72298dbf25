"""A second layer, brought to the data's datum or grid with its edges on their own course."""

from __future__ import annotations

import geopandas as gpd
import numpy as np
import shapely
from geopandas.array import GeometryArray

from gkext.array_types import Geometries
from gkext.crs.chart import Chart
from gkext.crs.lookup import same_grid
from gkext.datums.routes import lonlat_for
from gkext.errors import ignoring
from gkext.frames.coordinates import plan_to_crs
from gkext.frames.source import Source
from gkext.geometry.flat import keep_rows
from gkext.geometry.rebuilding import moved
from gkext.geometry.validity import made_valid
from gkext.measure.courses import Figures, in_degrees, traced
from gkext.measure.edges import edge_kind
from gkext.measure.inside import laid_flat

COURSE = 5e-4  # metres, by which an edge may leave its course on the way
_SAMPLE = 500  # rows
_ROUGH = 100.0  # metres
_MARGIN = 0.05  # degrees, which is more than any datum shift
_VAST = 10.0  # degrees; a larger polygon may reach where the data's grid has no meaning


def is_foreign(other: Source, chart: Chart) -> bool:
    """Whether the other layer has a CRS of its own, which is not this one."""
    return other.label is not None and not same_grid(other.chart, chart)


def _reprojected(shapes: Geometries, other: Source, start: Chart, end: Chart) -> Geometries:
    column = gpd.GeoSeries(GeometryArray(np.array(shapes)), index=other.index)
    with ignoring(".*now torn across it"):  # its edges run the short way round all the same
        return np.asarray(plan_to_crs(column, end, from_crs=start, errors=other.errors).run().array)


def on_same_datum(other: Source, chart: Chart, edges: str | None) -> Figures:
    """The other layer as it stands if it is in the data's CRS, and else in degrees, which reach
    everywhere.
    """
    if not is_foreign(other, chart):
        kind = edge_kind(other.edges(edges), chart)
        return Figures(other.tidy, chart, kind == "geodesic")
    own = other.figures(edges)
    degrees = lonlat_for(chart, "own")
    if own.geodesic and same_grid(own.chart, degrees):
        return own
    shapes = own.shapes if own.geodesic else traced(own, COURSE).shapes
    return Figures(_reprojected(shapes, other, own.chart, degrees), degrees, True)


def polygons_beside(other: Source, own: Figures, data: Figures, tolerance: float) -> Geometries:
    """``own``, which are the other layer's polygons, as `laid_flat` on the data's own map.

    Those that are nowhere near the data are missing, and vast ones are cut to its surroundings.
    """
    if not is_foreign(other, data.chart):
        return laid_flat(own, tolerance)
    surroundings = _surroundings(data)
    rough = laid_flat(in_degrees(own, _ROUGH), 2 * _ROUGH)
    is_near = shapely.intersects(shapely.envelope(rough), surroundings)
    is_vast = is_near & (shapely.length(shapely.envelope(rough)) > 4 * _VAST)
    close = np.array(
        traced(own._replace(shapes=keep_rows(own.shapes, is_near & ~is_vast)), tolerance).shapes
    )
    if is_vast.any():
        degrees = in_degrees(own.take(is_vast), tolerance)
        cut = shapely.intersection(made_valid(laid_flat(degrees, 2 * tolerance)), surroundings)
        cut = traced(Figures(cut, degrees.chart, False), tolerance).shapes
        close[is_vast] = moved(cut, lambda lon, lat, _: own.chart.forward(lon, lat))
    placed = _reprojected(close, other, own.chart, data.chart)
    return laid_flat(Figures(placed, data.chart, data.chart.geographic), 2 * tolerance)


def placed_on(other: Source, own: Figures, data: Figures, tolerance: float) -> Geometries:
    """``own``, the other layer's polygons, as `laid_flat` on the map of data that is much like them.

    A copy in another datum has usually come by PROJ's default shift. So that shift is taken, in place
    of ours, if it brings the copy much closer to the data.
    """
    shapes = traced(own, tolerance).shapes
    placed = _reprojected(shapes, other, own.chart, data.chart)
    if own.chart.has_datum and data.chart.has_datum:
        column = GeometryArray(np.array(shapes), crs=own.chart.crs)
        sample = slice(None, None, len(shapes) // _SAMPLE + 1)
        tree = shapely.STRtree(data.shapes)
        by_proj = np.asarray(column[sample].to_crs(data.chart.crs))
        if _misfit(by_proj, tree) < _misfit(placed[sample], tree) / 2:
            placed = np.asarray(column.to_crs(data.chart.crs))
    return laid_flat(Figures(placed, data.chart, data.chart.geographic), 2 * tolerance)


def _misfit(polygons: Geometries, tree: shapely.STRtree) -> float:
    """How far a usual polygon's box is from that of the one under it, in the CRS's unit."""
    polygons = polygons[np.isfinite(shapely.bounds(polygons)).all(axis=1)]
    at, under = tree.query(shapely.point_on_surface(polygons), "within")
    apart = np.abs(shapely.bounds(polygons[at]) - shapely.bounds(tree.geometries[under]))
    return float(np.median(apart.max(axis=1))) if len(at) else np.inf


def _surroundings(data: Figures) -> shapely.Geometry:
    """In degrees, boxes with a margin round the data's western and eastern polygons."""
    boxes = shapely.envelope(data.shapes)
    if not data.chart.geographic:
        boxes = np.array([shapely.envelope(shapely.box(*shapely.total_bounds(boxes)))])
    outline = in_degrees(Figures(boxes, data.chart, False), _ROUGH)
    if not data.chart.geographic or data.chart.axes.unit != 1:
        outline = outline._replace(shapes=laid_flat(outline, 2 * _ROUGH))
    parts = shapely.get_parts(outline.shapes)
    is_western = shapely.bounds(parts)[:, 0] < 0
    halves = [
        shapely.total_bounds(half) for half in (parts[is_western], parts[~is_western]) if len(half)
    ]
    margin = _MARGIN * np.array([-1, -1, 1, 1])
    return shapely.union_all([shapely.box(*(bounds + margin)) for bounds in halves])
