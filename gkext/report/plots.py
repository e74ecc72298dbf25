"""Isolines of a projection's distortion, under data or with the graticule."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np
import shapely

from gkext.argument_types import CrsLike
from gkext.array_types import Floats, Geometries
from gkext.crs.chart import Chart, require_grid
from gkext.crs.lookup import get_chart
from gkext.errors import GeodesyError, choose, number, optional
from gkext.geometry.flat import corners
from gkext.measure.edges import metres_per_unit
from gkext.projections.compiled import CompiledFormulas
from gkext.projections.factors import Factors
from gkext.projections.gauss_kruger import GaussKrugerFormulas
from gkext.projections.regions import Box, width
from gkext.projections.sphere_map import SphereMapFormulas
from gkext.report.drawing import MOST_OUTLINES, draw, draw_dots

KINDS: dict[str, tuple[str, Callable[[Factors], Floats]]] = {
    "area": ("Area distortion (ppm)", lambda f: (f.areal_scale - 1) * 1e6),
    "length": ("Length distortion (cm/km)", lambda f: (f.scale - 1) * 1e5),
    "convergence": ("Convergence (°)", lambda f: f.convergence),
}
_COLOURS = "PuOr_r"  # ColorBrewer's purple to orange, which colour-blind readers can tell apart
_OUTLINE = "#667585"
_WIDE_SCALES = (0.5, 0.9, 0.99, 0.999, 0.9999, 1, 1.001, 1.01, 1.05, 1.1, 1.5, 2, 3, 5, 10, 15)
Mesh = tuple[Floats, Floats, Floats]


def _axes(ax: Any) -> Any:
    optional("matplotlib", "report")
    if ax is None:
        _, ax = optional("matplotlib.pyplot", "report").subplots(
            figsize=(8, 6.5), layout="compressed"
        )
    return ax


def _spaced_scales(scales: Floats) -> list[float]:
    """Round scales, far enough apart on the map for their labels. 1 goes first."""
    below = {m: np.mean(scales < m - 1e-9) for m in _WIDE_SCALES}
    chosen: list[float] = []
    for m in sorted(below, key=lambda m: (m != 1, -abs(np.log(m)))):
        if 0.002 < below[m] < 0.998 and all(
            abs(below[m] - below[other]) > 0.02 for other in chosen
        ):
            chosen.append(m)
    return sorted(chosen)


def _round_scale(scale: float) -> float:
    """To two digits of its distance from 1."""
    return round(scale, 1 - int(np.floor(np.log10(abs(scale - 1)))))


def _isolines(
    ax: Any, meshes: list[Mesh], label: str, levels: Any, wide_scale: bool = False
) -> None:
    """``wide_scale`` takes the values for scales, whose distance from 1 spans several powers of ten."""
    from matplotlib import cm, colors, patheffects, ticker

    values = np.concatenate([mesh[2].ravel() for mesh in meshes])
    if np.isnan(values).all():
        raise GeodesyError(
            "The projection has no distortion to draw here: the place is outside its domain."
        )
    low = np.nanmin(values)
    high = np.nanmax(values)
    noise = 1e-3 if "ppm" in label and not wide_scale else 1e-9
    flat = high - low < noise  # only rounding varies
    if wide_scale:
        top = max(abs(np.log(low)), abs(np.log(high)))
        knee = max(np.nanmedian(np.abs(np.log(values))), 1e-5)
        spread = np.arcsinh(top / knee)

        def to_shade(scale: Floats) -> Any:
            return np.arcsinh(np.log(np.maximum(scale, 1e-300)) / knee) / spread

        def to_scale(shade: Floats) -> Any:
            return np.exp(knee * np.sinh(shade * spread))

        functions = to_shade, to_scale
        norm: Any = colors.FuncNorm(functions, np.exp(-top), np.exp(top))
        usual = _spaced_scales(values[~np.isnan(values)])
    else:
        top = max(abs(low), abs(high), 1.0 if flat else 0.0)
        norm = colors.Normalize(-top, top)
        usual = [
            v
            for v in ticker.MaxNLocator(10, steps=[1, 2, 2.5, 5, 10]).tick_values(low, high)
            if low < v < high
        ]
    palette = colors.ListedColormap(
        optional("matplotlib", "report").colormaps[_COLOURS](np.linspace(0.27, 0.73, 255))
    )
    chosen = ([] if flat else usual) if levels is None else sorted(levels)
    for x, y, z in meshes:
        known = np.isfinite(x + y + z)
        x = np.where(known, x, np.nanmean(x))
        y = np.where(known, y, np.nanmean(y))
        z = np.ma.array(z, mask=~known)
        shades = norm.inverse(np.linspace(-1e-3, 1.001, 129))
        ax.contourf(x, y, z, shades, cmap=palette, norm=norm, zorder=0)
        if chosen:
            lines = ax.contour(
                x, y, z, chosen, colors="#222", linewidths=0.8, linestyles="solid", zorder=3
            )
            for text in ax.clabel(
                lines, fmt=lambda v: f"{round(v, 10) + 0:,.10g}".replace("-", "−"), fontsize=8
            ):
                text.set(
                    path_effects=[patheffects.withStroke(linewidth=2.5, foreground="white")],
                    zorder=5,
                )
    ticks = None
    if wide_scale:
        marked = norm.inverse(np.array([0.03, 0.25, 0.75, 0.97]))
        ticks = [*map(_round_scale, marked), 1]
    bar = ax.figure.colorbar(
        cm.ScalarMappable(norm, palette),
        ax=ax,
        label=label,
        shrink=0.8,
        ticks=ticks,
        format=ticker.StrMethodFormatter("{x:,.10g}"),
    )
    bar.minorticks_off()


def _axis_name(east: float, north: float) -> str:
    if east:
        return "Easting" if east > 0 else "Westing"
    return "Northing" if north > 0 else "Southing"


def _finish(ax: Any, chart: Chart, title: str) -> Any:
    from matplotlib import ticker

    axes = chart.axes
    names = _axis_name(axes.x_east, axes.x_north), _axis_name(axes.y_east, axes.y_north)
    for axis, name, angle in zip(
        (ax.xaxis, ax.yaxis), names, ("Longitude", "Latitude"), strict=True
    ):
        if chart.geographic:
            axis.set_label_text(f"{angle} on the sphere (°)")
        else:
            axis.set_label_text(f"{name} (km)")
            axis.set_major_locator(ticker.MaxNLocator(6, steps=[1, 2, 5, 10]))
            axis.set_major_formatter(
                ticker.FuncFormatter(lambda v, _: f"{v * axes.unit / 1000:,.9g}".replace("-", "−"))
            )
    ax.set_aspect("equal")
    ax.set_title(title, parse_math=False, fontsize=11)
    return ax


def plot_distortion(
    geometries: Geometries, chart: Chart, kind: str, ax: Any, levels: Any, margin: float
) -> Any:
    """The axes, with the geometries drawn over isolines of that ``kind``."""
    label, quantity = KINDS[choose("kind", kind, KINDS)]
    require_grid(chart, "plot_distortion()")
    if (shapely.is_missing(geometries) | shapely.is_empty(geometries)).all():
        raise GeodesyError(
            "There is no geometry to draw. For a projection alone use gkext.plot_projection."
        )
    left, bottom, right, top = shapely.total_bounds(geometries)
    size = max(right - left, top - bottom) or 1e5 / chart.axes.unit
    room = size * number("margin", margin, 0)
    x_pad = max(room, (size / 3 - (right - left)) / 2)
    y_pad = max(room, (size / 3 - (top - bottom)) / 2)
    limits = (left - x_pad, right + x_pad), (bottom - y_pad, top + y_pad)
    x, y = np.meshgrid(np.linspace(*limits[0], 150), np.linspace(*limits[1], 150))
    values = quantity(chart.factors(*chart.inverse(x.ravel(), y.ravel())))
    ax = _axes(ax)
    ax.set(xlim=limits[0], ylim=limits[1])
    _isolines(ax, [(x, y, values.reshape(x.shape))], label, levels)
    line = float(np.clip(6 / np.sqrt(len(geometries)), 0.2, 1.2))
    if len(geometries) > MOST_OUTLINES:
        draw_dots(ax, *corners(geometries), _OUTLINE)
    else:
        draw(ax, geometries, "none", _OUTLINE, line, zorder=2)
    return _finish(ax, chart, f"{label.partition(' (')[0]} in {chart.title}")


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


def plot_projection(
    crs: CrsLike, bounds: Box | None = None, *, ax: Any = None, levels: Any = None
) -> Any:
    """Draw a projection's graticule and its isolines of scale, without data.

    Parameters
    ----------
    crs : CRS or Projection
    bounds : (west, south, east, north), optional
        In degrees. The default is the CRS's area of use, and the whole ellipsoid for a
        `GaussKruger` or `GaussKrugerSphere` built by hand.
    ax : Matplotlib axes, optional
    levels : list of float, optional
        The isolines: in cm/km, or as scales where the scale strays from 1 by over 1%.

    Returns
    -------
    Matplotlib axes

    Examples
    --------
    >>> gkext.plot_projection(3844).get_xlabel()
    'Easting (km)'
    """
    chart = get_chart(crs)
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
    ax = _axes(ax)
    from matplotlib import ticker

    def image(lon: Floats, lat: Floats, step: float) -> Mesh:
        lon, lat = np.broadcast_arrays(lon, lat)
        x, y = (values.reshape(lon.shape) for values in chart.forward(lon.ravel(), lat.ravel()))
        f = chart.factors(lon.ravel(), lat.ravel())
        torn = _torn(chart, x, y, step, f.scale_max.reshape(lon.shape))
        return np.where(torn, np.nan, x), y, np.where(torn, np.nan, f.scale.reshape(lon.shape))

    # Each hemisphere apart, and a hair inside, because Gauss-Krüger splits the equator.
    halves = [
        (a + 1e-9, b - 1e-9) for a, b in ((south, min(north, 0)), (max(south, 0), north)) if a < b
    ]
    lon = np.linspace(west + 1e-9, east - 1e-9, 721)
    step = (east - west) / 720
    meshes = [image(lon, np.linspace(*half, 181)[:, None], step) for half in halves]
    wide = max(np.nanmax(np.abs(mesh[2] - 1), initial=0) for mesh in meshes) > 0.01
    if not wide:
        meshes = [(x, y, (scale - 1) * 1e5) for x, y, scale in meshes]
    _isolines(ax, meshes, "Scale" if wide else KINDS["length"][0], levels, wide)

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
    return _finish(
        ax,
        chart,
        f"{chart.title}\nmeridians every {spacing[0]:g}°, parallels every {spacing[1]:g}°",
    )
