"""Cutting parcels into their parts in each class of zone."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import pandas as pd
import shapely

from gkext.array_types import Bools, Floats, Geometries, Ints
from gkext.cadastre.shapes import Ruler, polygonal
from gkext.geometry.directed_edges import directed_edges
from gkext.geometry.flat import POLYGON
from gkext.geometry.rebuilding import gathered
from gkext.numerics.arrays import group_members, run_starts, take_rows
from gkext.numerics.box_tree import box_tree, meets_any
from gkext.numerics.collector import creating_many
from gkext.numerics.threads import frozen, run_all, slices

NO_CLASS = -1
_HAIR = 1e-6  # metres; a part that is narrower only comes of rounding
_MOST_EDGES = 2_000_000
_DETAILED, _FEW = 500, 8  # vertices of a zone, and parcels on its boundary
_PAIRS = 2000  # at a time on a thread


class Parts(NamedTuple):
    row: Ints
    kind: Ints  # the class
    shapes: Geometries
    is_whole: Bools  # the parcel itself, uncut


def united(shapes: Geometries, group: Ints) -> Geometries:
    """One shape for each group, which are numbered in order from 0."""
    return gathered(shapes, group, group.max(initial=-1) + 1)


def _areal(shapes: Geometries, ruler: Ruler) -> Geometries:
    """Without the lines, points and hairs that an overlay leaves where boundaries touch."""
    is_plain = shapely.get_type_id(shapes) == POLYGON
    shapes[~is_plain] = polygonal(shapes[~is_plain], lambda parts: ruler.mean_width(parts) > _HAIR)
    shapes[is_plain & ~(ruler.mean_width(shapes) > _HAIR)] = None
    return shapes


def _intersections(a: Geometries, b: Geometries) -> Geometries:
    result = np.empty(len(a), object)
    a = frozen(a)
    b = frozen(b)

    def work(part: slice) -> None:
        result[part] = shapely.intersection(a[part], b[part])

    with creating_many():
        run_all(work, slices(len(a), _PAIRS))
    return result


def _zones_near(parcels: Geometries, zones: Geometries, zone: Ints) -> Geometries:
    """Each parcel's zone. A detailed one is cut down to the parcel's surroundings, by halves."""
    result = zones[zone]
    boxes = shapely.bounds(parcels)

    def narrow(shape: shapely.Geometry, pairs: Ints) -> None:
        if len(pairs) < _FEW or shapely.get_num_coordinates(shape) < _DETAILED:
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

    is_busy = np.bincount(zone, minlength=len(zones)) >= _FEW
    for number in np.flatnonzero(is_busy & (shapely.get_num_coordinates(zones) >= _DETAILED)):
        narrow(zones[number], np.flatnonzero(zone == number))
    return result


def cut(parcels: Geometries, zones: Geometries, classes: Ints, ruler: Ruler) -> Parts:
    """The parcels' parts, in the order of rows and classes, with no class last. Every row gets one or
    more.
    """
    row, zone, is_inside = _meetings(parcels, zones)
    pieces = parcels[row]
    crossed = pieces[~is_inside]
    nearby = _zones_near(crossed, zones, zone[~is_inside])
    pieces[~is_inside] = _areal(_intersections(crossed, nearby), ruler)
    parts = take_rows(Parts(row, classes[zone], pieces, is_inside), ~shapely.is_missing(pieces))
    parts = Parts(*map(np.concatenate, zip(parts, _uncovered(parcels, parts, ruler), strict=True)))  # type: ignore[arg-type]
    last = classes.max(initial=0) + 2
    key = parts.row * last + parts.kind % last
    order = np.argsort(key, kind="stable")
    parts = take_rows(parts, order)
    group = pd.factorize(key[order])[0]
    return take_rows(parts, run_starts(group))._replace(shapes=united(parts.shapes, group))


def _meet_boundaries(boxes: Floats, zones: Geometries) -> Bools:
    """Whether each box may meet a zone's boundary. The edges are cut to a parcel's size, for tight boxes."""
    widths = np.nan_to_num(boxes[:, 2] - boxes[:, 0])
    size = np.median(widths) if len(boxes) else 0
    longest = max(size, np.nansum(shapely.length(zones)) / _MOST_EDGES) or 1.0
    edges = directed_edges(zones)
    a, b = edges.xy[edges.start], edges.xy[edges.end]
    counts = np.ceil(np.hypot(*(b - a).T) / longest).astype(np.intp)
    edge, place = group_members(counts)
    step = ((b - a) / counts[:, None])[edge]
    start = a[edge] + step * place[:, None]
    end = start + step
    margin = longest * 1e-6  # for the rounding of those cuts
    low = np.minimum(start, end) - margin
    high = np.maximum(start, end) + margin
    return meets_any(box_tree(low, high), boxes)


def _meetings(parcels: Geometries, zones: Geometries) -> tuple[Ints, Ints, Bools]:
    """Each parcel with each zone that it may meet, and whether the zone's boundary keeps clear of it."""
    zone, row = shapely.STRtree(parcels).query(zones)
    own = shapely.from_wkb(shapely.to_wkb(zones))  # to be prepared, which the caller's must not be
    shapely.prepare(own)
    boxes = shapely.bounds(frozen(parcels))
    is_crossed = _meet_boundaries(boxes, zones)[row]
    corner = boxes[row]
    meets = shapely.contains_xy(own[zone], corner[:, 0], corner[:, 1])
    is_inside = meets & ~is_crossed
    meets[is_crossed] = shapely.intersects(own[zone[is_crossed]], parcels[row[is_crossed]])
    zones_met = np.bincount(row, meets, len(parcels))
    doubtful = np.flatnonzero(is_crossed & meets & (zones_met[row] == 1))
    is_inside[doubtful] = shapely.contains_properly(own[zone[doubtful]], parcels[row[doubtful]])
    return row[meets], zone[meets], is_inside[meets]


def _uncovered(parcels: Geometries, parts: Parts, ruler: Ruler) -> Parts:
    """The parts of the parcels that lie in no zone."""
    counts = np.bincount(parts.row, minlength=len(parcels))
    pieces = take_rows(parts, ~parts.is_whole)
    rows = np.unique(pieces.row)
    covered = np.bincount(pieces.row, shapely.area(pieces.shapes), len(parcels))[rows].astype(float)
    rounding = _HAIR / 4 / ruler.unit * shapely.length(parcels[rows])
    rows = rows[shapely.area(parcels[rows]) - covered > rounding]
    pieces = take_rows(pieces, np.flatnonzero(np.isin(pieces.row, rows)))
    pieces = take_rows(pieces, np.argsort(pieces.row, kind="stable"))
    number, _ = pd.factorize(pieces.row)
    rest = _areal(shapely.difference(parcels[rows], united(pieces.shapes, number)), ruler)
    bare = np.flatnonzero(counts == 0)
    left = ~shapely.is_missing(rest)
    rows = np.concatenate([bare, rows[left]])
    shapes = np.concatenate([parcels[bare], rest[left]])
    return Parts(rows, np.full(len(rows), NO_CLASS), shapes, counts[rows] == 0)
