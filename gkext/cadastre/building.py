"""Parcels from what is not yet a polygon: boundary lines, closed outlines, or points in order."""

from __future__ import annotations

from typing import Any, NamedTuple

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from gkext.advice import advice
from gkext.array_types import Floats, Geometries, Ints
from gkext.cadastre.shapes import first_copies, polygonal, valid_or_missing
from gkext.crs.lookup import get_chart, same_grid
from gkext.errors import GeodesyError, listing, name_rows, number, plural, warn
from gkext.frames.columns import Frame, column, geometry_column
from gkext.frames.coordinates import plan_to_crs
from gkext.frames.source import Source, source_of
from gkext.geometry.flat import POINT, flatten, keep_rows
from gkext.geometry.rebuilding import unions
from gkext.geometry.validity import validity
from gkext.measure.edges import metres_per_unit
from gkext.topology.noding import nodes_along
from gkext.topology.tracing import enclosed_by

NO_LABEL = -1
_ROUNDING = 1e-6  # metres by which an end may miss the line that it was computed to lie on


class Faces(NamedTuple):
    polygons: Geometries
    loose_ends: Floats  # of shape (n, 2)


class Labelling(NamedTuple):
    label: Ints  # each face's first, or `NO_LABEL`
    counts: Ints  # of labels in each face
    homeless: Ints  # the labels in no face

    @property
    def order(self) -> Ints:
        """The faces in the order of their labels, and then those that have none."""
        return np.lexsort((self.label, self.label == NO_LABEL))


def faces_of_network(
    lines: Geometries, snap: float, metre: float, *, ends_only: bool = False
) -> Faces:
    """The ground that lines enclose. Vertices within ``snap`` metres of a line or vertex join it.

    With ``ends_only`` just the loose ends do, so that an arc stays apart from a line that it touches.
    """
    paths = flatten(lines).paths
    _, first = paths.edges()
    nodes, node = np.unique(paths.xy.view(complex).ravel(), return_inverse=True)
    edges = _distinct(np.column_stack([node[first], node[first + 1]]))

    def reach(edges: Ints) -> Floats:
        may_move = (np.bincount(edges.ravel(), minlength=len(nodes)) == 1) | (not ends_only)
        return np.maximum(snap * may_move, _ROUNDING)

    edges = _distinct(_merged(nodes, edges, reach(edges) * metre)[edges])
    xy = nodes.view(float).reshape(-1, 2)
    edges = _distinct(_split_at_nodes(xy / metre, edges, reach(edges)))
    polygons, network = enclosed_by(shapely.linestrings(xy[edges]))
    return Faces(polygons, _loose_ends(network, max(snap, _ROUNDING) * metre))


def _distinct(edges: Ints) -> Ints:
    edges = np.sort(edges[edges[:, 0] != edges[:, 1]], axis=1)
    base = edges.max(initial=0) + 1
    return np.column_stack(np.divmod(np.unique(edges[:, 0] * base + edges[:, 1]), base))


def _pair_keys(a: Ints, b: Ints, count: int) -> Ints:
    return np.minimum(a, b) * count + np.maximum(a, b)


def _merged(nodes: np.ndarray, edges: Ints, reach: Floats) -> Ints:
    """Where each node goes: to the busiest within reach that itself stays, so that none goes far."""
    points = shapely.points(nodes.real, nodes.imag)
    count = len(nodes)
    a, b = shapely.STRtree(points).query(points, "dwithin", reach)
    drawn_apart = np.isin(_pair_keys(a, b, count), _pair_keys(edges[:, 0], edges[:, 1], count))
    a, b = a[~drawn_apart], b[~drawn_apart]  # a short edge is meant, as on an arc
    by_rank = np.argsort(-np.bincount(edges.ravel(), minlength=count), kind="stable")
    rank = np.argsort(by_rank)
    best = rank.copy()
    np.minimum.at(best, a, rank[b])
    target = by_rank[best]
    return np.where(target[target] == target, target, np.arange(count))


def _split_at_nodes(metres: Floats, edges: Ints, reach: Floats) -> Ints:
    """The pieces of the edges, between the nodes in use that lie within reach of their inner parts."""
    used, ends = np.unique(edges.ravel(), return_inverse=True)
    edge, node, _ = nodes_along(metres[used], ends[::2].copy(), ends[1::2].copy(), reach[used])
    return used[np.column_stack([node[:-1], node[1:]])[edge[:-1] == edge[1:]]]


def _loose_ends(network: Geometries, reach: float) -> Floats:
    """The ends that meet no other line. An overshoot no longer than ``reach`` is none."""
    paths = flatten(network).paths
    tips = paths.xy[np.concatenate([paths.start, paths.stop - 1])]
    _, tip, meeting = np.unique(tips.view(complex).ravel(), return_inverse=True, return_counts=True)
    is_long = shapely.length(network)[paths.row] > reach
    return tips[(meeting[tip] == 1) & np.tile(is_long, 2)]


def faces_of_outlines(outlines: Geometries) -> Faces:
    """Each polygon once, less the smaller ones that lie within it. Other overlaps stay, to be found."""
    polygons = outlines[first_copies(outlines) == np.arange(len(outlines))]
    sound = valid_or_missing(polygons)
    outer, inner = shapely.STRtree(sound).query(sound, "intersects")
    smaller = shapely.area(sound[inner]) < shapely.area(sound[outer])
    outer, inner = outer[smaller], inner[smaller]
    held = shapely.covers(sound[outer], sound[inner])
    hosts, host = np.unique(outer[held], return_inverse=True)
    if len(hosts):
        rest = shapely.difference(sound[hosts], unions(sound[inner[held]], host))
        polygons[hosts] = polygonal(rest)  # missing for a frame that its parcels fill
    return Faces(polygons[~shapely.is_missing(polygons)], np.empty((0, 2)))


def label_faces(polygons: Geometries, points: Geometries) -> Labelling:
    """Which of the label points lie in each face."""
    face, point = shapely.STRtree(points).query(polygons, "contains")
    label = np.full(len(polygons), len(points))
    np.minimum.at(label, face, point)
    counts = np.bincount(face, minlength=len(polygons))
    homeless = np.setdiff1d(np.flatnonzero(~shapely.is_missing(points)), point)
    return Labelling(np.where(counts > 0, label, NO_LABEL), counts, homeless)


def warn_of_loose_work(
    faces: Faces, labelling: Labelling | None, points: Geometries, remedy: str
) -> None:
    """Give one warning for everything that did not come out as one face with one label."""
    troubles = [("loose end", "", shapely.points(faces.loose_ends))]
    if labelling is not None:
        troubles += [
            ("face", " with no label", faces.polygons[labelling.counts == 0]),
            (
                "face",
                " with several labels, the first being kept",
                faces.polygons[labelling.counts > 1],
            ),
            ("label", " in no face", points[labelling.homeless]),
        ]
    found = [
        f"{plural(len(places), noun)}{words} ({_whereabouts(places)})"
        for noun, words, places in troubles
        if len(places)
    ]
    if found:
        warn(
            f"Built {plural(len(faces.polygons), 'parcel')}, and found {'; '.join(found)}. {remedy}"
        )


def _whereabouts(places: Geometries) -> str:
    ((x, y),) = shapely.get_coordinates(shapely.point_on_surface(places[0]))
    return f"at {x:.10g}, {y:.10g}{' and elsewhere' if len(places) > 1 else ''}"


def polygons_from_corners(corners: Floats, parcel: Ints, count: int) -> Geometries:
    """A polygon for each parcel from its corners in order, or None if it has fewer than three."""
    order = np.argsort(parcel, kind="stable")
    corners, parcel = corners[order], parcel[order]
    distinct = np.unique(np.column_stack([parcel, corners[:, :2]]), axis=0)[:, 0].astype(np.intp)
    enough = (np.bincount(distinct, minlength=count) >= 3)[parcel]
    rings = np.full(count, None)
    if enough.any():
        shapely.linearrings(corners[enough], indices=parcel[enough], out=rings)
    built = ~shapely.is_missing(rings)
    rings[built] = shapely.polygons(rings[built])
    return rings


def to_parcels(source: Source, labels: Any, by: Any, snap: float) -> gpd.GeoDataFrame:
    """The parcels that a frame's boundary lines enclose, or that its corner points make."""
    snap = number("snap, in metres,", snap, 0, 1e4)
    shapes = source.tidy
    xy, row = shapely.get_coordinates(shapes, return_index=True)
    if (broken := np.isin(np.arange(len(shapes)), row[~(np.abs(xy) < 1e12).all(axis=1)])).any():
        raise GeodesyError(
            f"Found impossible coordinates in {name_rows(broken, source.index)}. Correct them."
        )
    has_lines = (shapely.get_dimensions(shapes) > 0).any()
    if has_lines and by is not None:
        raise GeodesyError("by= groups points, and this layer has lines.", "give labels= instead")
    if has_lines:
        return _from_lines(source, labels, snap)
    if labels is not None and len(xy):
        raise GeodesyError(
            "labels= goes with boundary lines, and this layer has only points.", "give by= instead"
        )
    return _from_points(source, by)


def _attributes(data: Frame) -> pd.DataFrame:
    """Without the geometry. A named index is data too."""
    if isinstance(data, pd.Series):
        table = pd.DataFrame(index=data.index)
    else:
        table = pd.DataFrame(data).drop(columns=[geometry_column(data)])
    named = [name for name in table.index.names if name is not None and name not in table.columns]
    return (table.reset_index(named) if named else table).reset_index(drop=True)


def _labels(source: Source, labels: Any) -> tuple[Geometries, pd.DataFrame] | None:
    """Their points in the lines' CRS, and their attributes."""
    if labels is None:
        among_lines = shapely.get_type_id(source.tidy) == POINT
        if not among_lines.any():
            return None
        labels = source.data[among_lines]
    if not isinstance(labels, pd.DataFrame | pd.Series):
        raise GeodesyError(f"labels= takes a GeoDataFrame of points, not {repr(labels)[:60]}.")
    given = source_of(labels)
    if given.label and source.label and not same_grid(given.chart, get_chart(source.label)):
        given = source_of(plan_to_crs(labels, source.label).run())
    points = shapely.point_on_surface(given.tidy)
    return keep_rows(points, ~shapely.is_empty(points)), _attributes(labels)


def _from_lines(source: Source, labels: Any, snap: float) -> gpd.GeoDataFrame:
    chart = source.chart_if_known
    faces = faces_of_network(source.tidy, snap, 1 / metres_per_unit(chart) if chart else 1.0)
    remedy = advice("mend the lines", "join ends that nearly meet with snap=")
    if not len(faces.polygons):
        raise GeodesyError(
            f"The lines enclose nothing, and have {plural(len(faces.loose_ends), 'loose end')}. {remedy}"
        )
    found = _labels(source, labels)
    if found is None:
        warn_of_loose_work(faces, None, faces.polygons[:0], remedy)
        return gpd.GeoDataFrame(geometry=faces.polygons, crs=source.label)
    points, table = found
    labelling = label_faces(faces.polygons, points)
    warn_of_loose_work(faces, labelling, points, remedy)
    if (labelling.counts == 0).any():  # so that whole numbers survive the gaps
        exact = [name for name, kind in table.dtypes.items() if kind.kind in "iub"]
        table[exact] = table[exact].convert_dtypes()
    rows = table.reindex(labelling.label[labelling.order]).reset_index(drop=True)
    return gpd.GeoDataFrame(rows, geometry=faces.polygons[labelling.order], crs=source.label)


def _from_points(source: Source, by: Any) -> gpd.GeoDataFrame:
    table = _attributes(source.data)
    names = [] if by is None else by if isinstance(by, list) else [by]
    keys = [column(table, name) for name in names] or [pd.Series(0, table.index)]
    groups = table.groupby(keys, sort=False, dropna=False, observed=True)
    parcel = pd.factorize(groups.ngroup())[0]
    _, first = np.unique(parcel, return_index=True)
    has_z = bool(len(parcel) and shapely.has_z(source.tidy).all())
    corners, row = shapely.get_coordinates(source.tidy, include_z=has_z, return_index=True)
    polygons = polygons_from_corners(corners, parcel[row], len(first))
    lacking = np.isin(np.arange(len(first)), np.delete(parcel, row))
    polygons[lacking] = None  # the other corners would make another parcel
    shared = [name for name, values in table.items() if _same_within(values, first[parcel])]
    result = gpd.GeoDataFrame(
        table[shared].iloc[first].reset_index(drop=True), geometry=polygons, crs=source.label
    )
    _warn_of_bad_rings(polygons, keys[0].iloc[first].to_numpy())
    return result


def _same_within(values: pd.Series, leaders: np.ndarray) -> bool:
    own = values.reset_index(drop=True)
    return bool(own.equals(values.iloc[leaders].reset_index(drop=True)))


def _warn_of_bad_rings(polygons: Geometries, names: np.ndarray) -> None:
    missing = shapely.is_missing(polygons)
    troubles = {
        "with a corner missing or fewer than three, and so no geometry": missing,
        "whose outline crosses itself": ~missing & ~validity(polygons),
    }
    found = [
        f"{plural(int(rows.sum()), 'parcel')} {words} ({listing(names[rows], 5)})"
        for words, rows in troubles.items()
        if rows.any()
    ]
    if found:
        warn(f"Found {'; '.join(found)}. Check the points and their order.")
