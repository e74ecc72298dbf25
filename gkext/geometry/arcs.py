"""Circular arcs as short chords that keep both their course and their area.

A path is its vertices and, for each, the sweep of the arc to the next: radians anticlockwise,
and 0 for a straight edge or the end of a path. Points of the plane are complex numbers.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import shapely

from gkext.array_types import Bools, Floats, Ints
from gkext.errors import GeodesyError
from gkext.numerics.arrays import group_members, take_rows

MOST_VERTICES = 50_000_000  # that the arcs of one batch of rows may add
_SAGITTA = 6e-4  # metres; the vertices then stand up to 4/3 of this outside the circle
_WIDEST_STEP = 0.25  # radians
_MOST_PIECES = 20_000  # enough for half a circle of 100 km radius
# How far two arcs may differ and still be one: across, in metres, and between them, in m²
_ONE_COURSE = 1e-4
_ONE_AREA = 1e-3


class _Arcs(NamedTuple):
    start: np.ndarray
    end: np.ndarray
    sweep: Floats

    def at(self, share: Floats) -> np.ndarray:
        """The points at these shares of the way. They are reckoned from the chord, so a flat arc keeps its
        digits.
        """
        reach = np.sin(self.sweep * share / 2) / np.sin(self.sweep / 2)
        turn = np.exp(0.5j * self.sweep * (share - 1))
        return self.start + (self.end - self.start) * reach * turn

    @property
    def radius(self) -> Floats:
        return np.abs((self.end - self.start) / (2 * np.sin(self.sweep / 2)))

    @property
    def sagitta(self) -> Floats:
        return np.abs(self.end - self.start) * np.tan(self.sweep / 4) / 2

    def slack(self, metre: float) -> Floats:
        """How far another arc may lie from each and still be the same."""
        length = np.abs(self.radius * self.sweep)
        return np.minimum(_ONE_COURSE * metre, _ONE_AREA * metre**2 / length)


def sweeps_through(xy: Floats, middles: Ints) -> Floats:
    """The sweeps of a path in which each of ``middles`` lies on an arc between its neighbours."""
    z = xy[:, 0] + 1j * xy[:, 1]
    first = z[middles - 1]
    middle = z[middles]
    last = z[middles + 1]
    circle = first == last  # the middle point is then the opposite one
    sweeps = np.zeros(len(xy))
    # Each half subtends half its sweep at the third point.
    with np.errstate(all="ignore"):
        first_half = 2 * np.angle((middle - last) / (first - last))
        second_half = 2 * np.angle((last - first) / (middle - first))
        sweeps[middles - 1] = np.where(circle, np.pi, first_half)
        sweeps[middles] = np.where(circle, np.pi, second_half)
    return sweeps


def straightened(points: Floats, sweeps: Floats, metre: float = 1.0) -> tuple[Floats, Ints]:
    """The path with chords for its arcs, and the old vertex that each new one is or follows.

    ``points`` may have further columns, such as Z, which are interpolated. ``metre`` is a metre
    in their unit. Arcs that share a stretch get the same vertices on it, in either direction.
    """
    with np.errstate(all="ignore"):
        z = points[:, 0] + 1j * points[:, 1]
        edges = _Arcs(z[:-1], z[1:], sweeps[:-1])
        drawable = (np.abs(edges.sweep) < 2 * np.pi - 1e-6) & (np.abs(edges.radius) < 1e12)
        bent = np.flatnonzero(drawable & (edges.start != edges.end))
        if not len(bent):
            return points, np.arange(len(points))
        pieces, whole = _split_at_nodes(take_rows(edges, bent), metre)
        piece, added = _vertices(pieces, metre)
    owner = bent[whole[piece]]
    counts = np.bincount(owner, minlength=len(points))
    counts[counts == 0] = 1
    source, place = group_members(counts)
    result = points[source]
    on_arcs = np.flatnonzero(np.isin(source, bent))
    rise = points[owner + 1, 2:] - points[owner, 2:]
    result[on_arcs, 2:] += rise * (place / counts[source])[on_arcs, None]
    result[on_arcs, 0], result[on_arcs, 1] = added.real, added.imag
    return result, source


def _split_at_nodes(arcs: _Arcs, metre: float) -> tuple[_Arcs, Ints]:
    """The arcs in order, cut where another ends on them, and the arc that each piece comes from."""
    nodes = np.unique(np.concatenate([arcs.start, arcs.end]))
    middle = arcs.at(np.array(0.5))
    reach = np.abs(middle - arcs.start)
    tree = shapely.STRtree(shapely.points(nodes.real, nodes.imag))
    arc, node = tree.query(shapely.points(middle.real, middle.imag), "dwithin", reach)
    near = take_rows(arcs, arc)
    point = nodes[node]
    share = 2 * np.angle((point - near.end) / (near.start - near.end)) / near.sweep
    to_an_end = np.minimum(np.abs(point - near.start), np.abs(point - near.end))
    is_inner = (to_an_end > 2 * _SAGITTA * metre) & (share > 0) & (share < 1)
    on_it = is_inner & (np.abs(near.at(share) - point) <= near.slack(metre))

    whole = np.concatenate([np.arange(len(arcs.start)), arc[on_it]])
    shares = np.concatenate([np.zeros(len(arcs.start)), share[on_it]])
    order = np.lexsort((shares, whole))
    whole = whole[order]
    shares = shares[order]
    start = np.append(arcs.start, point[on_it])[order]
    last = np.append(whole[1:] != whole[:-1], True)
    end = np.where(last, arcs.end[whole], np.roll(start, -1))
    sweep = arcs.sweep[whole] * (np.where(last, 1.0, np.roll(shares, -1)) - shares)
    return _Arcs(start, end, sweep), whole


def _in_common_form(arcs: _Arcs, metre: float) -> tuple[_Arcs, np.ndarray]:
    """Each from its lesser end, with one sweep for those that are one arc. Also which were turned."""
    turned = arcs.start > arcs.end
    start, end = np.where(turned, [arcs.end, arcs.start], [arcs.start, arcs.end])
    common = _Arcs(start, end, np.where(turned, -arcs.sweep, arcs.sweep))
    order = np.lexsort((common.sweep, end, start))
    ranked = take_rows(common, order)
    same = (np.diff(ranked.start) == 0) & (np.diff(ranked.end) == 0)
    same &= np.diff(ranked.sagitta) <= 2 * ranked.slack(metre)[1:]
    leaders = np.flatnonzero(np.append(True, ~same))
    common.sweep[order] = ranked.sweep[leaders[np.cumsum(np.append(0, ~same))]]
    return common, turned


def _vertices(arcs: _Arcs, metre: float) -> tuple[Ints, np.ndarray]:
    """Each arc's start and inner vertices. Those stand just outside it, so that no area is lost."""
    common, turned = _in_common_form(arcs, metre)
    size = np.abs(common.sweep)
    radius = common.radius
    widest = np.minimum(np.sqrt(8 * _SAGITTA * metre / radius), _WIDEST_STEP)
    n = np.clip(np.nan_to_num(np.ceil(size / widest)), 2, _MOST_PIECES).astype(np.intp)
    if n.sum() > MOST_VERTICES:
        raise GeodesyError(
            f"The arcs need over {MOST_VERTICES:,} vertices, which is the limit. Check the CRS and "
            "its unit, or split the file."
        )
    # The triangles from the centre add up to the sector if the inner radii are this much longer.
    step = size / n
    shortfall = step**2 / 6 + 7 * step**4 / 360 + 31 * step**6 / 15120  # step / sin(step) − 1
    root = np.sqrt((n - 1) ** 2 + (n - 2) * n * shortfall)
    lift = radius * n * shortfall / (n - 1 + root)

    arc, k = group_members(n)
    share = np.where(turned[arc], n[arc] - k, k) / n[arc]
    each = take_rows(common, arc)
    heading = np.angle(each.end - each.start) + each.sweep * (share - 0.5)
    outward = -1j * np.sign(each.sweep) * np.exp(1j * heading)
    lifted = each.at(share) + lift[arc] * outward
    return arc, np.where(k == 0, arcs.start[arc], lifted)


def made_for_arcs(length: Floats, turn: Floats, begins_path: Bools) -> Bools:
    """For each edge of some paths, whether its first vertex is one that `straightened` has added.

    Nothing marks those, but they are evenly spaced, and each stands about four sagittas off the line
    between its neighbours. An arc's own points stand a sixth less. ``length`` is in metres, and
    ``turn`` is the cross product of the edge before with this one.
    """
    before = np.roll(length, 1)
    with np.errstate(all="ignore"):
        offset = turn / (before + length)
    is_even = np.abs(before - length) <= 1e-3 * length
    is_shallow = (np.abs(offset) > 1.3 * _SAGITTA) & (np.abs(offset) < 5.5 * _SAGITTA)
    offset = np.where(is_even & is_shallow & ~begins_path, offset, 0.0)
    side = np.sign(offset)
    neighbours = np.maximum(np.roll(offset, 1) * side, np.roll(offset, -1) * side)
    return (neighbours > 0) & (np.abs(offset) > 0.85 * neighbours)  # type: ignore[no-any-return]
