"""Rows that lie in the wrong place, and the swap, sign change or zone that would bring them back."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import lru_cache
from itertools import product
from typing import NamedTuple

import numpy as np
import shapely

from gkext.array_types import Bools, Faults, Floats, Geometries, Ints, Pair
from gkext.cadastre.shapes import first_copies, valid_or_missing
from gkext.crs.chart import Chart
from gkext.crs.lookup import get_chart
from gkext.crs.parsing import horizontal
from gkext.crs.readings import (
    AS_IS,
    BORDER,
    SWAPPED,
    Reading,
    home_share,
    is_krovak,
    lands,
    sample,
)
from gkext.errors import GeodesyError
from gkext.geometry.flat import POINT, Unpacked
from gkext.geometry.rebuilding import map_coordinates
from gkext.measure.edges import metres_per_unit
from gkext.numerics.box_tree import box_tree, meets_any
from gkext.projections.gauss_kruger import GaussKrugerFormulas

OUTSIDE = 1.0  # degrees past the area of use; a county may overstep its zone by half of that
_IMPOSSIBLE = 10.0  # degrees past it, beyond which no country stretches a zone
_BESIDE = 300.0  # metres between the middles of neighbours
_LOCAL = 1.0  # degrees of radius; to land in a wider layer is no evidence
_MOST_COVERED = 0.1  # of a row that is back in its place; a ragged neighbour takes less
_FAMILIES = ((2176, 2177, 2178, 2179, 2180), (3120, 2172, 2173, 2174, 2175))


class Fix(NamedTuple):
    reading: Reading
    zone: Chart | None = None  # what the coordinates are really in
    prefix: float = 0.0  # a zone number that was left off the easting

    def source(self, x: Floats, y: Floats) -> Pair:
        x, y = self.reading.apply(x, y)
        return x + self.prefix, y

    def apply(self, chart: Chart, x: Floats, y: Floats) -> Pair:
        x, y = self.source(x, y)
        return (x, y) if self.zone is None else chart.forward(*self.zone.inverse(x, y))

    @property
    def problems(self) -> list[str]:
        """The names of the findings that it mends."""
        mends = {
            "swapped_axes": self.reading.swap,
            "lost_signs": self.reading.changes_signs,
            "wrong_zone": self.zone is not None or bool(self.prefix),
        }
        return [problem for problem, is_mended in mends.items() if is_mended]

    @property
    def words(self) -> str:
        """What it does, for a message."""
        parts = []
        if self.reading.swap:
            parts.append("x and y swapped")
        if self.reading.changes_signs:
            parts.append("signs changed")
        if self.prefix:
            parts.append("the zone number put before the easting")
        if self.zone:
            parts.append(f"the coordinates read as {self.zone.title}")
        return " and ".join(parts)

    @property
    def call(self) -> str:
        """Python that applies it to a GeoDataFrame called data."""
        xy = "xy[:, ::-1]" if self.reading.swap else "xy"
        if self.reading.changes_signs:
            xy += f" * [{self.reading.x_sign}, {self.reading.y_sign}]"
        if self.prefix:
            xy += f" + [{self.prefix:.0f}, 0]"
        call = "data" if xy == "xy" else f"data.set_geometry(data.transform(lambda xy: {xy}))"
        code = self.zone and self.zone.crs and self.zone.crs.to_epsg()
        return f"{call}.set_crs({code}, allow_override=True)" if code else call


@dataclass
class Misplaced:
    certain: list[tuple[Fix, Ints]] = field(default_factory=list)
    likely: list[tuple[Fix, Ints]] = field(default_factory=list)  # one of several, or unconfirmed
    crowded: list[tuple[Fix, Ints]] = field(default_factory=list)  # it would put them on other rows
    ambiguous: Ints = field(default_factory=lambda: np.empty(0, np.intp))  # they fit either way
    outside: Ints = field(default_factory=lambda: np.empty(0, np.intp))
    beyond: Ints = field(default_factory=lambda: np.empty(0, np.intp))  # outside it together
    is_possible: bool = True  # whether those may well be right as they stand
    better: Fix | None = None  # what would bring them all inside
    layer_is_ambiguous: bool = False
    located: int = 0
    possible: Bools = field(default_factory=lambda: np.empty(0, bool))  # each row, where it stands
    on_the_globe: Bools = field(default_factory=lambda: np.empty(0, bool))  # it has valid degrees

    def corrected(self, column: Unpacked, chart: Chart) -> tuple[Unpacked, Chart]:
        """The column with the certain fixes made, and its chart. A layer wholly in another zone is only
        relabelled.
        """
        zones = {fix.zone for fix, _ in self.certain}
        relabel = len(zones) == 1 and sum(len(rows) for _, rows in self.certain) == self.located
        target = (zones.pop() if relabel else None) or chart
        result = np.full(len(column), None)
        is_moved = np.zeros(len(column), bool)
        for fix, rows in self.certain:
            step = fix._replace(zone=None) if relabel else fix

            def move(
                x: Floats, y: Floats, z: Floats | None, step: Fix = step
            ) -> tuple[Floats, Floats, Floats | None, Faults]:
                return *step.apply(chart, x, y), z, np.zeros(len(x), np.uint8)

            result[rows], _ = map_coordinates(column[rows], move)
            is_moved[rows] = ~shapely.is_missing(result[rows])
        return column.replaced(is_moved, result[is_moved]), target


def find_misplaced(column: Unpacked, usable: Bools, chart: Chart) -> Misplaced:
    """The usable rows that are out of place, with each certain fix checked before it is made."""
    x, y = np.where(usable, _locations(column, chart), np.nan)
    only_points = bool((column.facts.kinds <= POINT).all())
    return _verified(_suspected(x, y, chart, only_points), column, chart)


@lru_cache(maxsize=64)
def _other_zones(chart: Chart) -> tuple[Chart, ...]:
    """EPSG numbers the zones of one system in a row."""
    code = chart.crs and horizontal(chart.crs).to_epsg()
    if not code:
        return ()
    for family in _FAMILIES:
        if code in family:
            return tuple(get_chart(other) for other in family if other != code)
    if not isinstance(chart.formulas, GaussKrugerFormulas):
        return ()
    zones = []
    for other_code in range(code - 6, code + 7):
        with suppress(GeodesyError):
            if _are_sister_zones(chart, other := get_chart(other_code)):
                zones.append(other)
    return tuple(zones)


def _are_sister_zones(a: Chart, b: Chart) -> bool:
    one, other = a.formulas, b.formulas
    if not (isinstance(one, GaussKrugerFormulas) and isinstance(other, GaussKrugerFormulas)):
        return False
    assert a.crs is not None and b.crs is not None
    alike = (one.k_0, one.y_0, one.axes) == (other.k_0, other.y_0, other.axes)
    return alike and one.lon_0 != other.lon_0 and a.crs.geodetic_crs == b.crs.geodetic_crs


def _fixes(chart: Chart, has_body: bool) -> list[Fix]:
    if chart.geographic and not has_body:
        return [Fix(SWAPPED)]  # any signs would do
    fixes = [Fix(Reading(*choice)) for choice in product((False, True), (1, -1), (1, -1))][1:]
    fixes += [Fix(reading, zone) for zone in _other_zones(chart) for reading in (AS_IS, SWAPPED)]
    if prefix := _prefix(chart):
        fixes += [Fix(reading, prefix=prefix) for reading in (AS_IS, SWAPPED)]
    return fixes


class _Body(NamedTuple):
    """A circle round most of the sound rows."""

    x: float
    y: float
    radius: float

    def distance(self, x: Floats, y: Floats) -> Floats:
        return np.hypot(x - self.x, y - self.y)

    def holds(self, x: Floats, y: Floats) -> Bools:
        return self.distance(x, y) <= self.radius


def _body_of(x: Floats, y: Floats, metre: float) -> _Body:
    centre = _Body(float(np.median(x)), float(np.median(y)), 0.0)
    distance = centre.distance(x, y)
    core = distance <= 6 * np.median(distance) + 200 * metre
    return centre._replace(radius=1.5 * distance[core].max() + 200 * metre)


def _are_possible(chart: Chart, x: Floats, y: Floats, inside: Bools) -> Bools:
    """Which points could be right as they stand.

    An area of use is only advice. But no land has S-JTSK's numbers the other way round.
    """
    possible = inside.copy()
    rest = ~inside & ~np.isnan(x)
    possible[rest] = lands(chart, x[rest], y[rest], _IMPOSSIBLE)
    if is_krovak(chart):
        possible[rest] &= ~lands(chart, y[rest], x[rest])
    return possible


def _prefix(chart: Chart) -> float:
    """The zone number before a grid's eastings, in metres."""
    false_easting = chart.formulas.x_0 if isinstance(chart.formulas, GaussKrugerFormulas) else 0
    return false_easting - 5e5 if false_easting > 1e6 and false_easting % 1e6 == 5e5 else 0.0


def _is_well_known(fix: Fix, chart: Chart) -> bool:
    """Northing first, S-JTSK without its signs, or a zone prefix that contradicts the label."""
    if fix.zone is not None:
        return _prefix(fix.zone) != _prefix(chart)
    if fix.reading.changes_signs:
        return is_krovak(chart) and fix.reading.x_sign == fix.reading.y_sign
    return not fix.prefix


def _fit(fixes: list[Fix], chart: Chart, x: Floats, y: Floats) -> Bools:
    """Whether each fix brings each row into an area of use."""
    return np.array(
        [lands(f.zone or chart, *f.source(x, y), OUTSIDE if f.zone else BORDER) for f in fixes]
    )


def _suspected(x: Floats, y: Floats, chart: Chart, only_points: bool) -> Misplaced:
    """The rows that are out of place, from one point a row, which is NaN for a row without usable
    geometry.

    Every swap, change of sign and neighbouring zone is tried. A fix is certain only if it is the only
    one that brings a row among the others, or, where no row is in place, a well-known slip that brings
    nearly all into the area of use.
    """
    located = ~np.isnan(x)
    found = Misplaced(located=int(located.sum()))
    inside = lands(chart, x, y, OUTSIDE)
    possible = _are_possible(chart, x, y, inside)
    found.possible = possible
    found.on_the_globe = np.zeros(len(x), bool)
    if chart.geographic:
        found.on_the_globe = ~np.isnan(chart.inverse(x, y)[0])
    if inside.any():
        lone = only_points and found.located < 3
        found.layer_is_ambiguous = _could_be_swapped(*sample(x[inside], y[inside]), chart, lone)
    if possible.any():
        placed = _judge_rows(found, x, y, chart, possible)
        found.beyond = np.flatnonzero(possible & ~inside & ~placed)
    elif located.any():
        _judge_layer(found, x, y, chart)
    if len(found.beyond) == found.located > 0:
        fixes = sorted(_fixes(chart, has_body=False), key=lambda fix: len(fix.problems))
        serves = _fit(fixes, chart, *sample(x, y)).mean(axis=1) > 0.9
        found.better = fixes[serves.argmax()] if serves.any() else None
    return found


def _judge_layer(found: Misplaced, x: Floats, y: Floats, chart: Chart) -> None:
    """With no row to confirm it, a well-known slip must explain nearly all, and no other may."""
    rows = np.flatnonzero(~np.isnan(x))
    fixes = _fixes(chart, has_body=False)
    fits = _fit(fixes, chart, x[rows], y[rows])
    serves = fits.mean(axis=1) > 0.9
    if serves.sum() == 1:
        fits[~serves] &= ~fits[serves]
    known = np.array([_is_well_known(fix, chart) for fix in fixes])
    best = fits.argmax(axis=0)
    count = fits.sum(axis=0)
    certain = (count == 1) & known[best]
    if serves.sum() > 1 or certain.mean() <= 0.9:
        found.beyond = rows
        found.is_possible = False
        return
    found.certain = _by_fix(fixes, best, rows, certain)
    found.likely = _by_fix(fixes, best, rows, ~certain & (count > 0))
    found.outside = rows[count == 0]


def _by_fix(fixes: list[Fix], best: Ints, rows: Ints, chosen: Bools) -> list[tuple[Fix, Ints]]:
    return [(fixes[i], rows[chosen & (best == i)]) for i in np.unique(best[chosen])]


def _adjoin(
    fixes: list[Fix], chart: Chart, x: Floats, y: Floats, tried: Bools, others: Pair
) -> Bools:
    """Whether each fix puts each row beside another: merely to land in a wide layer proves nothing."""
    adjoins = np.zeros_like(tried)
    if tried.any():
        points = np.column_stack(others)
        reach = _BESIDE / metres_per_unit(chart)
        tree = box_tree(points - reach, points + reach)
        for i, fix in enumerate(fixes):
            new_x, new_y = fix.apply(chart, x[tried[i]], y[tried[i]])
            adjoins[i, tried[i]] = meets_any(tree, np.column_stack([new_x, new_y, new_x, new_y]))
    return adjoins


def _judge_rows(found: Misplaced, x: Floats, y: Floats, chart: Chart, possible: Bools) -> Bools:
    """The rows for which some fix was found, judged against the body of the layer."""
    body = _body_of(x[possible], y[possible], 1 / metres_per_unit(chart))
    # Of the rows that may be right, only one that stands far apart from several others is suspect.
    apart = possible & (body.distance(x, y) > 3 * body.radius) & (possible.sum() > 2)
    rows = np.flatnonzero((~np.isnan(x) & ~possible) | apart)
    placed = np.zeros(len(x), bool)
    if not len(rows):
        return placed
    fixes = _fixes(chart, has_body=True)
    stray = apart[rows]
    fits = _fit(fixes, chart, x[rows], y[rows])
    joins = np.array([body.holds(*fix.apply(chart, x[rows], y[rows])) for fix in fixes])
    # Valid degrees are a real place, so in a wide layer they need the evidence that a stray row needs.
    is_wide = chart.geographic and body.radius * chart.axes.unit > _LOCAL
    remote = found.on_the_globe[rows] & is_wide
    sound = possible & ~apart
    adjoins = _adjoin(
        fixes, chart, x[rows], y[rows], joins & (stray | remote), (x[sound], y[sound])
    )
    joins &= adjoins | ~stray | np.array([fix.zone is None for fix in fixes])[:, None]
    changes_signs = np.array([fix.reading.changes_signs for fix in fixes])[:, None]
    joins &= adjoins | ~(remote & changes_signs)
    fits &= ~(found.on_the_globe[rows] & changes_signs)
    if joins[:, stray].any(axis=0).sum() < stray.sum() / 2 and stray.sum() > 20:
        joins[:, stray] = False  # a widespread layer, some of which mirrors its town by chance
    joined = joins.any(axis=0)
    options = np.where(joined | stray, joins, fits)
    best = options.argmax(axis=0)
    count = options.sum(axis=0)
    known = np.array([_is_well_known(fix, chart) and not chart.geographic for fix in fixes])
    # Where both groups may be right, only a small minority is surely the wrong one.
    even = stray & joined & (4 * (stray & joined).sum() > possible.sum())
    undecided = even & np.array([fix.problems == ["swapped_axes"] for fix in fixes])[best]
    is_confirmed = np.where(stray | remote, adjoins.any(axis=0), joined | known[best])
    certain = (count == 1) & is_confirmed & ~even
    found.certain = _by_fix(fixes, best, rows, certain)
    found.likely = _by_fix(fixes, best, rows, ~certain & ~undecided & (count > 0))
    found.ambiguous = rows[undecided]
    found.outside = rows[(count == 0) & ~stray]
    placed[rows] = count > 0
    return placed


def _could_be_swapped(x: Floats, y: Floats, chart: Chart, lone: bool) -> bool:
    """Whether the layer as a whole, though in the area of use, might be the other way round."""
    if lands(chart, y, x).mean() < 0.9:
        return False
    as_is, swapped = (home_share(*chart.inverse(*pair)) for pair in ((x, y), (y, x)))
    return swapped > 0.9 and (as_is < 0.1 or lone)


def _locations(column: Unpacked, chart: Chart) -> Floats:
    """x and y of each row: the middle of its box, or a vertex where the box spans half the globe."""
    boxes = column.facts.boxes
    middles = (boxes[:, :2] / 2 + boxes[:, 2:] / 2).T
    if chart.geographic:
        is_split = (boxes[:, 2] - boxes[:, 0]) * chart.axes.unit > 180
        vertices, row = shapely.get_coordinates(column[is_split], return_index=True)
        middles[:, is_split] = vertices[np.unique(row, return_index=True)[1]].T
    return middles  # type: ignore[no-any-return]


def _verified(found: Misplaced, column: Unpacked, chart: Chart) -> Misplaced:
    """The findings, with only those fixes certain that leave a row where it can be, and on no other."""
    if not found.certain:
        return found
    passes = np.zeros(len(column), bool)
    is_fixed = np.zeros(len(column), bool)
    for fix, rows in found.certain:
        is_fixed[rows] = True
        passes[rows] = _lands_whole(fix, column.facts.boxes[rows], chart)
    failed = np.flatnonzero(is_fixed & ~passes)
    outside = np.union1d(found.outside, failed[~found.possible[failed]])
    found = replace(found, certain=_only(found.certain, passes), outside=outside)
    if not found.certain:
        return found
    crowded = _land_on_others(found, column, chart, passes)
    return replace(
        found, certain=_only(found.certain, ~crowded), crowded=_only(found.certain, crowded)
    )


def _only(fixes: list[tuple[Fix, Ints]], chosen: Bools) -> list[tuple[Fix, Ints]]:
    return [(fix, rows[chosen[rows]]) for fix, rows in fixes if chosen[rows].any()]


def _lands_whole(fix: Fix, boxes: Floats, chart: Chart) -> Bools:
    """Whether each box then has its corners on the Earth, and one where the CRS could be used."""
    chart = fix.zone or chart
    ends = [fix.source(*corner.T.copy()) for corner in (boxes[:, :2], boxes[:, 2:])]
    on_earth = [~np.isnan(chart.inverse(x, y)[0]) for x, y in ends]
    possible = [_are_possible(chart, x, y, np.zeros(len(boxes), bool)) for x, y in ends]
    return np.all(on_earth, axis=0) & np.any(possible, axis=0)  # type: ignore[no-any-return]


def _land_on_others(found: Misplaced, column: Unpacked, chart: Chart, is_fixed: Bools) -> Bools:
    """Which fixed rows would be covered by rows that stay. An exact copy of one confirms its fix."""
    crowded = np.zeros(len(column), bool)
    stay = np.flatnonzero(~is_fixed & (column.facts.dimension == 2) & found.possible)
    if not len(stay):
        return crowded
    placed, _ = found.corrected(column, chart)
    rows = np.flatnonzero(is_fixed & (column.facts.dimension == 2))
    boxes = placed.facts.boxes
    near = stay[meets_any(box_tree(boxes[rows, :2], boxes[rows, 2:]), boxes[stay])]
    others, shapes = placed[near], placed[rows]
    is_copy = first_copies(np.concatenate([others, shapes]))[len(near) :] < len(near)
    is_covered = _covered_shares(valid_or_missing(shapes), valid_or_missing(others)) > _MOST_COVERED
    crowded[rows] = is_covered & (found.possible[rows] | ~is_copy)
    return crowded


def _covered_shares(shapes: Geometries, others: Geometries) -> Floats:
    shape, other = shapely.STRtree(others).query(shapes, "intersects")
    shared = shapely.area(shapely.intersection(shapes[shape], others[other]))
    return np.bincount(shape, shared, len(shapes)) / shapely.area(shapes)  # type: ignore[no-any-return]
