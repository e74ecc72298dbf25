"""Drawing many geometries quickly."""

from __future__ import annotations

from typing import Any

import numpy as np
import shapely

from gkext.array_types import Floats, Geometries
from gkext.geometry.flat import POINT, flatten
from gkext.numerics.threads import slices
from gkext.projections.axes import GridAxes

MOST_OUTLINES = 50_000  # beyond this each is smaller than a pixel, and is drawn as a dot
_PER_PATH = 2000  # Agg refuses a path with too many crossings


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
