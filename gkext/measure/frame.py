"""Rings and lines in longitude and latitude that are drawn up to the frame of the world map."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from gkext.array_types import Bools, Floats, Ints
from gkext.crs.chart import Chart
from gkext.measure.flat import Paths
from gkext.numerics.arrays import group_sums, run_starts

_NEAR = 0.01  # degrees; published world maps stop this short of the frame


class MapFrame(NamedTuple):
    path: Ints  # of each edge
    first: Ints
    along: Bools  # the edges that follow the map, since no geodesic joins their ends as is meant
    is_drawn: Bools  # the paths that mean what the map shows
    is_unclear: Bools  # those that could mean that, or something else
    map_area: Floats  # on the unit sphere, roughly, and positive anticlockwise


def frame_of(chart: Chart, paths: Paths) -> MapFrame | None:
    """Of packed paths. None if none spans half the globe, which spares other data the work."""
    if not chart.geographic or not len(paths.xy):
        return None
    spans = [np.fmax.reduce(values) - np.fmin.reduce(values) for values in paths.xy.T]
    if not np.fmax(*spans) * chart.axes.unit >= 179:
        return None
    lon, lat = chart.axes.to_grid(*paths.xy.T)
    (path, first), count = paths.edges(), len(paths.start)
    east, north = lon[first + 1] - lon[first], lat[first + 1] - lat[first]
    at_pole, on_side = np.abs(lat) >= 90 - _NEAR, np.abs(np.abs(lon) - 180) <= _NEAR
    is_polar, is_full = at_pole[first] & at_pole[first + 1], np.abs(np.abs(east) - 360) <= 2 * _NEAR
    # A step from 180° to −180° that carries straight on only crosses the antimeridian.
    along = (is_full & _between_meridians(paths, path, np.abs(east) <= 2 * _NEAR)) | (
        np.abs(north) >= 180 - _NEAR
    )
    jumps = (np.abs(east) > 180) & ~along & ~is_polar

    def any_edge(chosen: Bools) -> Bools:
        return np.bincount(path[chosen], minlength=count) > 0

    height = np.sin(np.radians(lat))
    area = -group_sums(path, np.radians(east) * (height[first] + height[first + 1]) / 2, count)
    touches, has_jump = any_edge(on_side[first] | at_pole[first] | along), any_edge(jumps)
    follows_side = any_edge(on_side[first] & on_side[first + 1] & ~is_full)
    is_unclear = np.where(has_jump, follows_side, ~touches & (np.abs(area) > 2 * np.pi))
    return MapFrame(path, first, along, touches & ~has_jump, is_unclear, area)


def _between_meridians(paths: Paths, path: Ints, is_meridian: Bools) -> Bools:
    """Whether both neighbours of each edge run north or south. The end of a line counts as such."""
    starts = run_starts(path)
    ends, is_line = np.append(starts[1:], len(path)) - 1, paths.ring[path[starts]] < 0
    before, after = np.roll(is_meridian, 1), np.roll(is_meridian, -1)
    before[starts], after[ends] = is_meridian[ends] | is_line, is_meridian[starts] | is_line
    return before & after
