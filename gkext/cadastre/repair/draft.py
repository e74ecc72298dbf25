"""A layer under repair, and the changes that it accepts. A draft is never modified: a step makes another."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import shapely

from gkext.array_types import Bools, Geometries, Ints
from gkext.cadastre.diagnosis.checks import Limits
from gkext.cadastre.repair.harm import Restraint, marked
from gkext.cadastre.repair.log import Log
from gkext.cadastre.shapes import Ruler, first_copies, for_coverage
from gkext.crs.chart import Chart
from gkext.errors import number
from gkext.geometry.flat import COLLECTION, MULTIPOLYGON, POLYGON, keep_rows, simple_parts
from gkext.geometry.plane import outlines
from gkext.geometry.rebuilding import unions
from gkext.geometry.validity import validity
from gkext.lazy import cached_property
from gkext.topology.closeness import keep_close, with_neighbours

AT_CORNERS = 1.5  # how much further than the width asked for a corner may move
DROPPED = "dropped duplicate"


@dataclass(frozen=True)
class RepairOptions:
    drop_duplicates: bool = False
    snap: float = 0.0
    close_overlaps: float = 0.0
    close_gaps: float = 0.0

    def __post_init__(self) -> None:
        for name in ("snap", "close_overlaps", "close_gaps"):
            number(f"{name}, in metres,", getattr(self, name), 0, 1e4)

    @property
    def width(self) -> float:
        """The furthest that an outline may move."""
        return max(self.snap, self.close_overlaps, self.close_gaps)


class Survey(NamedTuple):
    """What the last check of the rows found."""

    chart: Chart | None
    ruler: Ruler
    on_globe: bool  # whether the edges are geodesics between degrees
    is_workable: Bools  # the rows that are valid on the plane


class Scope(NamedTuple):
    """The rows that are fitted together: at first all, and later those round the last changes."""

    movable: Bools
    in_view: Bools  # those and their neighbours, to which they must fit


class Sightings(NamedTuple):
    """The rows that closing has seen with each thing, in any round."""

    overlapping: Bools  # an overlap to close
    beside_gaps: Bools  # a gap to close
    misfitting: Bools  # any overlap or gap, as the map draws it
    beside_wide_gaps: (
        Bools  # a gap to leave, whose tip would pass for a slit if it were seen in part
    )
    unsuited: Bools  # a reason never to be changed
    bystanders: Bools | None = None  # at first no misfit beside it, so no repair may spread to it


@dataclass(frozen=True)
class Draft:
    options: RepairOptions
    geometries: Geometries
    unmoved: Geometries  # each row before an option first moved it, or missing
    log: Log
    survey: Survey
    scope: Scope
    restraint: Restraint
    seen: Sightings
    off_grid: Bools  # the rows that snapping would harm
    touched: Bools  # the rows that have been changed since the scope was set
    is_closed: bool = False  # whether there was nothing to close, and nothing has changed since

    @property
    def ruler(self) -> Ruler:
        return self.survey.ruler

    @property
    def reach(self) -> float:
        """The furthest that a vertex may move, in the CRS's unit."""
        return float(AT_CORNERS * self.options.width / self.ruler.scale.min())

    @property
    def kept(self) -> Bools:
        return ~self.log.rows(DROPPED)

    @cached_property
    def shapes(self) -> Geometries:
        """The rows that can be worked on, with the others missing."""
        return keep_rows(self.geometries, self.survey.is_workable)

    @cached_property
    def is_unsuited(self) -> Bools:
        """GEOS would flatten a collection, and drop M."""
        return (shapely.get_type_id(self.shapes) == COLLECTION) | shapely.has_m(self.shapes)

    def polygons(self) -> tuple[Geometries, Bools]:
        """The polygons to fit together, and the rows that must stay as they are."""
        originals = first_copies(self.shapes)
        # A copy would be left behind if its twin were changed, and then overlap it.
        has_twin = np.bincount(originals, minlength=len(originals))[originals] > 1
        is_first = originals == np.arange(len(originals))
        polygons = for_coverage(keep_rows(self.shapes, is_first & self.scope.in_view))
        return polygons, has_twin | self.is_unsuited

    def accepts(self, rows: Ints, shapes: Geometries, *, by_vertices: bool = False) -> Bools:
        """Which of these rows may take these shapes.

        A first move ``by_vertices`` is within the width by its making, and needs no measuring.
        """
        is_first = shapely.is_missing(self.unmoved[rows])
        before = np.where(is_first, self.shapes[rows], self.unmoved[rows])
        good = are_sound(before, shapes, self.ruler) & ~self.restraint.pinned[rows]
        measured = good & ~(is_first & by_vertices)
        good[measured] = stay_within(
            before[measured], shapes[measured], self.ruler, self.options.width
        )
        return good

    def changed(self, action: str, rows: Ints, shapes: Geometries | None) -> Draft:
        """The draft with these shapes in these rows, or with none, and the action in its log."""
        if not len(rows):
            return self
        geometries = self.geometries.copy()
        geometries[rows] = shapes
        was_multi = shapely.get_type_id(self.geometries[rows]) == MULTIPOLYGON
        single = rows[was_multi & (shapely.get_type_id(geometries[rows]) == POLYGON)]
        geometries[single] = shapely.multipolygons(geometries[single][:, None])
        log = self.log.recorded(action, rows)
        touched = marked(self.touched, rows)
        return replace(self, geometries=geometries, log=log, touched=touched, is_closed=False)

    def narrowed(self) -> Draft:
        """The draft with its scope set round the rows that were touched."""
        movable = with_neighbours(self.touched, self.geometries, self.reach)
        in_view = with_neighbours(movable, self.geometries, self.reach) | self.seen.beside_wide_gaps
        return replace(self, scope=Scope(movable, in_view), touched=self.log.no_rows)

    def moved(self, action: str, rows: Ints, shapes: Geometries) -> Draft:
        """The draft as `changed` by an option, which can be undone."""
        unmoved = self.unmoved.copy()
        first = rows[shapely.is_missing(unmoved[rows])]
        unmoved[first] = self.geometries[first]
        return replace(self.changed(action, rows, shapes), unmoved=unmoved)


def are_sound(before: Geometries, after: Geometries, ruler: Ruler) -> Bools:
    """Whether each changed row is still there and valid, in no more pieces, with its Z, and with no new
    spike.
    """
    sound = validity(after) & ~shapely.is_empty(after)
    sound &= 2 * shapely.area(after) >= shapely.area(before)
    sound &= shapely.get_num_geometries(after) <= shapely.get_num_geometries(before)
    sound &= shapely.has_z(after) == shapely.has_z(before)
    sharpest = outlines(keep_rows(after, sound), ruler.scale).sharpest
    spiked = np.flatnonzero(sharpest < Limits.spike_angle)
    sound[spiked] = outlines(before[spiked], ruler.scale).sharpest < Limits.spike_angle
    return sound


def stay_within(before: Geometries, after: Geometries, ruler: Ruler, width: float) -> Bools:
    """Whether each of the two outlines keeps close to the other, all along it.

    A hole that has been filled leaves no outline to keep close to.
    """
    before = _without_filled_holes(before, after)
    return keep_close(before, after, ruler.scale, AT_CORNERS * width)


def _without_filled_holes(before: Geometries, after: Geometries) -> Geometries:
    parts, row = simple_parts(before)
    is_holed = shapely.get_num_interior_rings(parts) > 0
    rings, part = shapely.get_rings(parts[is_holed], return_index=True)
    is_hole = np.diff(part, prepend=-1) == 0
    holes = shapely.polygons(rings[is_hole])
    owner = row[is_holed][part[is_hole]]
    is_filled = shapely.covers(after[owner], holes)
    if not is_filled.any():
        return before
    rows, number = np.unique(owner[is_filled], return_inverse=True)
    result = before.copy()
    result[rows] = shapely.union(before[rows], unions(holes[is_filled], number))
    return result


def _outline(shapes: Geometries) -> Geometries:
    return np.where(shapely.get_dimensions(shapes) == 2, shapely.boundary(shapes), shapes)


def with_heights(shapes: Geometries, before: Geometries) -> Geometries:
    """The shapes, in which each vertex has the Z of the nearest point on the row's own earlier outline."""
    result = shapely.force_2d(shapes)
    raised = np.flatnonzero(shapely.has_z(before))
    if len(raised):
        solid = shapely.force_3d(result[raised])
        xyz, row = shapely.get_coordinates(solid, include_z=True, return_index=True)
        lines = _outline(before[raised])[row]
        along = shapely.line_locate_point(lines, shapely.points(xyz[:, :2]))
        feet = shapely.line_interpolate_point(lines, along)
        xyz[:, 2] = shapely.get_z(feet)
        result[raised] = shapely.set_coordinates(solid, xyz)
    return result


def with_xy(shapes: Geometries, xy: np.ndarray) -> Geometries:
    """Copies with these coordinates, which keep their Z."""
    heights = shapely.get_coordinates(shapes, include_z=True)[:, 2:]
    return shapely.set_coordinates(np.array(shapes), np.hstack([xy, heights]))
