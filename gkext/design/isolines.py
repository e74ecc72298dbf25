"""A map of some quantity over a grid, as shades and labelled isolines, with north at the top."""

from __future__ import annotations

from typing import Any, TypeVar

import numpy as np

from gkext.array_types import Floats
from gkext.crs.chart import Chart
from gkext.errors import GeodesyError, optional

T = TypeVar("T")
_COLOURS = "PuOr_r"  # ColorBrewer's purple to orange, which colour-blind readers can tell apart
_WIDE_SCALES = (0.5, 0.9, 0.99, 0.999, 0.9999, 1, 1.001, 1.01, 1.05, 1.1, 1.5, 2, 3, 5, 10, 15)
Mesh = tuple[Floats, Floats, Floats]


def axes_or_new(ax: Any) -> Any:
    """The given Matplotlib axes, or those of a new figure."""
    optional("matplotlib", "report")
    if ax is None:
        _, ax = optional("matplotlib.pyplot", "report").subplots(
            figsize=(8, 6.5), layout="compressed"
        )
    return ax


def on_the_page(chart: Chart, x: T, y: T) -> tuple[T, T]:
    """What goes across and what goes up. The two change places where x runs north or south."""
    return (x, y) if chart.axes.x_east else (y, x)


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


def draw_isolines(
    ax: Any, meshes: list[Mesh], label: str, levels: Any, wide_scale: bool = False
) -> None:
    """Draw meshes that are `on_the_page`, with a colour bar.

    ``wide_scale`` takes the values for scales, whose distance from 1 spans several powers of ten.
    """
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


def finish_map(ax: Any, chart: Chart, title: str) -> Any:
    """The axes, named and turned so that east is to the right and north is up."""
    from matplotlib import ticker

    axes = chart.axes
    names = _axis_name(axes.x_east, axes.x_north), _axis_name(axes.y_east, axes.y_north)
    names = on_the_page(chart, *names)
    ax.xaxis.set_inverted(names[0] == "Westing")
    ax.yaxis.set_inverted(names[1] == "Southing")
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
