"""Drawing many geometries quickly, and where a map shows those that cross 180°."""

from __future__ import annotations

from typing import Any

import numpy as np
import shapely

from gkext.array_types import Floats, Geometries
from gkext.crs.chart import Chart
from gkext.geometry.flat import POINT, Unpacked, flatten
from gkext.geometry.rebuilding import moved
from gkext.measure.courses import Figures
from gkext.measure.inside import differ_from_the_map, laid_flat
from gkext.numerics.threads import slices
from gkext.projections.formulas import GridAxes

MOST_OUTLINES = 50_000  # beyond this each is smaller than a pixel, and is drawn as a dot
_PER_PATH = 2000  # Agg refuses a path with too many crossings
_TOLERANCE = 100.0  # metres


def draw_dots(ax: Any, x: Floats, y: Floats, colour: Any) -> None:
    """Draw a dot at each point."""
    ax.plot(x, y, ".", ms=1.2, mew=0, color=colour, rasterized=True, zorder=2)


def draw(
    ax: Any,
    geometries: Geometries,
    fill: Any,
    edge: Any,
    width: float,
    axes: GridAxes | None = None,
    **style: Any,
) -> None:
    """Draw the geometries in their stored coordinates or, with ``axes``, as easting and northing."""
    from matplotlib.patches import PathPatch
    from matplotlib.path import Path

    def placed(x: Floats, y: Floats) -> tuple[Floats, Floats]:
        return (x, y) if axes is None else axes.to_grid(x, y)

    colour = edge if isinstance(fill, str) and fill == "none" else fill
    for part in slices(len(geometries), _PER_PATH):
        # Matplotlib leaves a hole open only if it winds against its shell.
        paths = flatten(shapely.orient_polygons(geometries[part])).paths
        for chosen, face in (
            (paths.where(paths.ring >= 0), fill),
            (paths.where(paths.ring < 0), "none"),
        ):
            if len(chosen.start):
                packed = chosen.packed()
                codes = np.full(len(packed.xy), Path.LINETO)
                codes[packed.start] = Path.MOVETO
                path = Path(np.column_stack(placed(*packed.xy.T)), codes)
                ax.add_artist(
                    PathPatch(path, facecolor=face, edgecolor=edge, linewidth=width, **style)
                )
    points = geometries[shapely.get_dimensions(geometries) == POINT]
    if len(points):
        ax.plot(
            *placed(*shapely.get_coordinates(points).T), "o", ms=3, mew=0, color=colour, **style
        )


def for_drawing(shapes: Unpacked, chart: Chart) -> Unpacked:
    """The shapes cut at 180°. A layer that keeps to the Pacific's half of the globe is joined up beyond
    it.
    """
    west, _, east, _ = shapes.facts.boxes.T * chart.axes.unit
    if (
        not chart.geographic
        or not np.fmax.reduce(east, initial=-np.inf) - np.fmin.reduce(west, initial=np.inf) > 180
    ):
        return shapes
    is_cut = east - west > 180
    is_cut[is_cut] = differ_from_the_map(Figures(shapes[is_cut], chart, True))
    shapes = shapes.replaced(is_cut, laid_flat(Figures(shapes[is_cut], chart, True), _TOLERANCE))
    is_near_greenwich = np.fmin(np.abs(west), np.abs(east)) < 90
    if (
        is_near_greenwich.any()
        or (np.abs(shapely.get_coordinates(shapes[is_cut])[:, 0]) * chart.axes.unit < 90).any()
    ):
        return shapes
    turn = 360 / chart.axes.unit
    return shapes.replaced(west < 0, moved(shapes[west < 0], lambda x, y, _: (x % turn, y)))
