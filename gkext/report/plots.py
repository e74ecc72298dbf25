"""Isolines of a projection's distortion, under data or with the graticule."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np
import shapely

from gkext.advice import public
from gkext.argument_types import CrsLike, DistortionKind
from gkext.array_types import Floats
from gkext.crs.chart import Chart, require_grid
from gkext.crs.lookup import get_chart
from gkext.design.isolines import Mesh, axes_or_new, draw_isolines, finish_map, on_the_page
from gkext.errors import GeodesyError, choose, number
from gkext.frames.grids import sound_geometries
from gkext.frames.source import Source
from gkext.geometry.flat import corners
from gkext.measure.edges import metres_per_unit
from gkext.projections.formulas import CompiledFormulas, Factors
from gkext.projections.gauss_kruger import GaussKrugerFormulas
from gkext.projections.regions import Box, width
from gkext.projections.sphere_map import SphereMapFormulas
from gkext.report.drawing import MOST_OUTLINES, draw, draw_dots

KINDS: dict[str, tuple[str, Callable[[Factors], Floats]]] = {
    "area": ("Area distortion (ppm)", lambda f: (f.areal_scale - 1) * 1e6),
    "length": ("Length distortion (cm/km)", lambda f: (f.scale - 1) * 1e5),
    "convergence": ("Convergence (°)", lambda f: f.convergence),
}
_OUTLINE = "#667585"


def plot_distortion(source: Source, kind: str, ax: Any, levels: Any, margin: float) -> Any:
    """The axes, with the geometries drawn over isolines of that ``kind``."""
    chart = source.chart
    geometries = sound_geometries(source)
    source.settle()
    label, quantity = KINDS[choose("kind", kind, KINDS)]
    require_grid(chart, "plot_distortion()")
    if (shapely.is_missing(geometries) | shapely.is_empty(geometries)).all():
        raise GeodesyError(
            "There is no geometry to draw.", "for a projection alone use gkext.plot_projection()"
        )
    left, bottom, right, top = shapely.total_bounds(geometries)
    size = max(right - left, top - bottom) or 1e5 / chart.axes.unit
    room = size * number("margin", margin, 0)
    x_pad = max(room, (size / 3 - (right - left)) / 2)
    y_pad = max(room, (size / 3 - (top - bottom)) / 2)
    limits = (left - x_pad, right + x_pad), (bottom - y_pad, top + y_pad)
    x, y = np.meshgrid(np.linspace(*limits[0], 150), np.linspace(*limits[1], 150))
    values = quantity(chart.factors(*chart.inverse(x.ravel(), y.ravel())))
    ax = axes_or_new(ax)
    across, up = on_the_page(chart, *limits)
    ax.set(xlim=across, ylim=up)
    geometries = shapely.transform(geometries, lambda xy: xy[:, on_the_page(chart, 0, 1)])
    draw_isolines(ax, [(*on_the_page(chart, x, y), values.reshape(x.shape))], label, levels)
    line = float(np.clip(6 / np.sqrt(len(geometries)), 0.2, 1.2))
    if len(geometries) > MOST_OUTLINES:
        draw_dots(ax, *corners(geometries), _OUTLINE)
    else:
        draw(ax, geometries, "none", _OUTLINE, line, zorder=2)
    return finish_map(ax, chart, f"{label.partition(' (')[0]} in {chart.title}")


def _usual_bounds(chart: Chart) -> Box:
    if chart.region is not None:
        return chart.region
    formulas = chart.formulas
    if isinstance(formulas, SphereMapFormulas):
        formulas = formulas.plane
    if isinstance(formulas, GaussKrugerFormulas):
        return formulas.lon_0 - 180, -90, formulas.lon_0 + 180, 90
    if isinstance(formulas, CompiledFormulas):
        lon, lat = formulas.lon_0, formulas.lat_0
        return lon - 15, max(lat - 10, -90), lon + 15, min(lat + 10, 90)
    west, south, east, north = chart.projection.bounds
    return west, max(south, -80), east, min(north, 80)


def _torn(chart: Chart, x: Floats, y: Floats, step: float, scale: Floats) -> np.ndarray:
    """Points whose next along the last axis is further than the scale allows, and so across a seam."""
    gap = np.hypot(np.diff(x), np.diff(y)) * metres_per_unit(chart)
    allowed = 5 * np.radians(step) * chart.ellipsoid.a * np.fmax(scale[..., 1:], scale[..., :-1])
    return np.pad(gap > (1e7 if chart.geographic else allowed), [(0, 0)] * (x.ndim - 1) + [(0, 1)])


@public
def plot_projection(
    crs: CrsLike,
    bounds: Box | None = None,
    *,
    kind: DistortionKind = "length",
    ax: Any = None,
    levels: Any = None,
) -> Any:
    """Draw a projection's graticule and its isolines of scale or convergence, without data.

    Parameters
    ----------
    crs : CRS or Projection
    bounds : (west, south, east, north), optional
        In degrees. The default is the CRS's area of use, and the whole ellipsoid for a
        `GaussKruger` or `GaussKrugerSphere` built by hand.
    kind : {"length", "area", "convergence"}
        What the isolines show, in cm/km, ppm or degrees.
    ax : Matplotlib axes, optional
    levels : list of float, optional
        The isolines. Those of length are given as scales where the scale strays from 1 by over 1%.

    Returns
    -------
    Matplotlib axes

    Examples
    --------
    >>> import gkext
    >>> gkext.plot_projection(3844).get_xlabel()
    'Easting (km)'
    """
    chart = get_chart(crs)
    label, quantity = KINDS[choose("kind", kind, KINDS)]
    if not isinstance(chart.formulas, SphereMapFormulas):
        require_grid(chart, "plot_projection()")
    box = _usual_bounds(chart) if bounds is None else bounds
    if (
        np.ndim(box) != 1
        or len(box) != 4
        or not number("south", box[1], -90, 90) < number("north", box[3], -90, 90)
    ):
        raise GeodesyError(f"bounds must be (west, south, east, north) in degrees, not {box!r}.")
    west = number("west", box[0], -540, 360)
    south = box[1]
    north = box[3]
    east = west + width(west, number("east", box[2]))
    ax = axes_or_new(ax)
    from matplotlib import ticker

    def image(lon: Floats, lat: Floats, step: float) -> Mesh:
        lon, lat = np.broadcast_arrays(lon, lat)
        x, y = (values.reshape(lon.shape) for values in chart.forward(lon.ravel(), lat.ravel()))
        f = chart.factors(lon.ravel(), lat.ravel())
        torn = _torn(chart, x, y, step, f.scale_max.reshape(lon.shape))
        values = (f.scale if kind == "length" else quantity(f)).reshape(lon.shape)
        return *on_the_page(chart, np.where(torn, np.nan, x), y), np.where(torn, np.nan, values)

    # Each hemisphere apart, and a hair inside, because Gauss-Krüger splits the equator.
    halves = [
        (a + 1e-9, b - 1e-9) for a, b in ((south, min(north, 0)), (max(south, 0), north)) if a < b
    ]
    lon = np.linspace(west + 1e-9, east - 1e-9, 721)
    step = (east - west) / 720
    meshes = [image(lon, np.linspace(*half, 181)[:, None], step) for half in halves]
    wide = (
        kind == "length"
        and max(np.nanmax(np.abs(mesh[2] - 1), initial=0) for mesh in meshes) > 0.01
    )
    if kind == "length" and not wide:
        meshes = [(x, y, (scale - 1) * 1e5) for x, y, scale in meshes]
    draw_isolines(ax, meshes, "Scale" if wide else label, levels, wide)

    locator = ticker.MaxNLocator(12, steps=[1, 1.5, 3, 10] if east - west > 120 else [1, 2, 5, 10])
    meridians, parallels = (
        [v for v in locator.tick_values(a, b) if a <= v <= b]
        for a, b in ((west, east), (south, north))
    )
    style = {"color": "#555", "linewidth": 0.35, "zorder": 2}
    for low, high in halves:
        for meridian in meridians:
            along = np.linspace(low, high, 400)
            x, y, _ = image(np.clip(meridian, lon[0], lon[-1]), along, (high - low) / 399)
            ax.plot(x, y, **style)
        for parallel in (p for p in parallels if low - 1e-6 <= p <= high + 1e-6):
            ax.plot(*image(lon, np.clip(parallel, low, high), step)[:2], **style)
    spacing = [np.diff(lines)[0] if len(lines) > 1 else 0 for lines in (meridians, parallels)]
    return finish_map(
        ax,
        chart,
        f"{chart.title}\nmeridians every {spacing[0]:g}°, parallels every {spacing[1]:g}°",
    )
