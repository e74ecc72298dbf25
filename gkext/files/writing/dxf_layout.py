"""Where things go in a drawing: the sheet that it prints on, and the texts inside their parcels.

Places and directions are complex numbers, x + iy.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
import shapely
from numpy.typing import NDArray

from gkext.array_types import Floats, Geometries

Places = NDArray[np.complex128]

AREA_HEIGHT = 0.7  # of the number's
_LETTER = 0.9  # a generous width, in heights
_A3 = 420, 297  # mm
_MARGIN = 20  # mm, with room for the names of the outermost points
_TEXT = 2.5  # mm
_MOST_SHRINKING = 50  # or the names of a point that was measured twice would vanish
_SCALES = np.outer(10.0 ** np.arange(2, 10), (1, 2, 2.5, 5)).ravel()  # from 1:100


class Sheet(NamedTuple):
    """An A3 sheet at a round scale."""

    low: Floats  # the corners of what is drawn
    high: Floats
    paper: Floats  # its width and height in mm
    millimetre: float  # on paper, in the unit of the coordinates

    @property
    def text_height(self) -> float:
        return self.millimetre * _TEXT


def sheet_for(shapes: Geometries, metre: float) -> Sheet:
    """The sheet with the largest scale that shows all the shapes."""
    boxes = shapely.bounds(shapes) if len(shapes) else np.zeros((1, 4))
    low = boxes[:, :2].min(axis=0)
    high = boxes[:, 2:].max(axis=0)
    width, height = size = high - low
    paper = np.array(_A3 if width >= height else _A3[::-1], float)
    needed = (size / (paper - 2 * _MARGIN)).max()
    choices = _SCALES * metre / 1000
    return Sheet(low, high, paper, float(min(choices[choices >= needed], default=needed)))


def name_heights(places: Places, letters: int, tallest: float) -> Floats:
    """The height of each point's name, which is less where it would run into a neighbour's."""
    squeezed = shapely.points(places.real / (1 + _LETTER * letters), places.imag / 1.3)
    (rows, _), distances = shapely.STRtree(squeezed).query_nearest(
        squeezed, return_distance=True, exclusive=True, all_matches=False
    )
    heights = np.full(len(places), tallest)
    heights[rows] = np.clip(distances / np.sqrt(2), tallest / _MOST_SHRINKING, tallest)
    return heights


class Lettering(NamedTuple):
    """For each parcel, the middle of its two texts, and the direction and height of its number."""

    number: Places
    area: Places
    direction: Places
    height: Floats


def lettering(
    polygons: Geometries, number_letters: Floats, area_letters: Floats, tallest: float
) -> Lettering:
    """Texts of so many letters, fitted inside valid polygons.

    They are level, with the area below the number. Where that makes them clearly smaller, they are
    turned along the nearest boundary, and in a narrow strip the area follows the number.
    """
    outlines = shapely.boundary(polygons)
    middles = _roomy_points(polygons, outlines)
    centre = as_places(middles)
    to_boundary = as_places(shapely.get_point(shapely.shortest_line(middles, outlines), 1)) - centre
    along = np.exp(1j * (np.angle(to_boundary) % np.pi - np.pi / 2))  # never upside down
    wanted = np.minimum(tallest, np.sqrt(shapely.area(polygons)) / 8)

    # From here, lengths are in heights of the number.
    number_width = _LETTER * number_letters
    area_width = _LETTER * AREA_HEIGHT * area_letters
    gap = np.where((number_letters > 0) & (area_letters > 0), 1.0, 0.0)
    stacked = np.maximum(number_width, area_width) + 1j * (1 + 1.2 * gap)
    in_line = number_width + gap + area_width + 1j
    directions = np.array([np.ones_like(along), along, along])
    boxes = np.array([stacked, stacked, in_line])
    numbers = np.array([0.6j * gap, 0.6j * gap, -(area_width + gap) / 2])
    areas = np.array([-0.75j * gap, -0.75j * gap, (number_width + gap) / 2])

    rooms = [_room(outlines, centre, *layout) for layout in zip(directions, boxes, strict=True)]
    heights = np.minimum(rooms, wanted)
    chosen = _first_good(heights, 0.75)
    direction = directions[chosen]
    height = heights[chosen]
    number = centre + height * direction * numbers[chosen]
    area = centre + height * direction * areas[chosen]
    return Lettering(number, area, direction, height)


def as_places(points: Geometries) -> Places:
    return shapely.get_x(points) + 1j * shapely.get_y(points)  # type: ignore[no-any-return]


def _first_good(merits: Floats, share: float) -> tuple[Any, Any]:
    """The index of each column's first row that has that share of the column's best."""
    is_good = merits >= share * merits.max(axis=0)
    return is_good.argmax(axis=0), np.arange(merits.shape[1])


def _roomy_points(polygons: Geometries, outlines: Geometries) -> Geometries:
    """Each centroid, or another inner point if that is much further from the boundary."""
    perimeter = shapely.length(outlines)
    tolerance = np.maximum(shapely.area(polygons) / perimeter / 2, perimeter / 2000)
    pole = shapely.get_point(shapely.maximum_inscribed_circle(polygons, tolerance), 0)
    points = np.array([shapely.centroid(polygons), shapely.point_on_surface(polygons), pole])
    clearance = np.where(
        shapely.intersects(polygons, points), shapely.distance(outlines, points), 0
    )
    return points[_first_good(clearance, 0.8)]  # type: ignore[no-any-return]


def _room(outlines: Geometries, centre: Places, direction: Places, box: Places) -> Floats:
    """How many times each box can be enlarged, before the ellipse round it meets the outline."""
    xy, row = shapely.get_coordinates(outlines, return_index=True)
    turned = (xy @ (1, 1j) - centre[row]) / direction[row]
    squeezed = np.column_stack([turned.real / box.real[row], turned.imag / box.imag[row]])
    round_unit_square = shapely.set_coordinates(outlines.copy(), squeezed)
    return np.sqrt(2) * shapely.distance(round_unit_square, shapely.Point(0, 0))  # type: ignore[no-any-return]
