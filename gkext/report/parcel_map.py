"""The report's map: parcels by audit status, or else by distortion."""

from __future__ import annotations

import base64
import io
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from gkext.array_types import Bools, Floats, Ints
from gkext.cadastre.diagnosis.checks import HUGE
from gkext.crs.chart import Chart
from gkext.errors import optional
from gkext.geometry.centres import centres
from gkext.measure.edges import metres_per_unit
from gkext.report.content import HEADINGS, Content
from gkext.report.drawing import MOST_OUTLINES, draw, draw_dots
from gkext.report.language import Language
from gkext.report.sentences import parcel_count
from gkext.text.messages import say

# From Okabe and Ito's palette for colour-blind readers, in the order of drawing
STATUS_COLOURS = {
    "no_registered_area": "#f0f0f0",
    "ok": "#9ccbee",
    "invalid_geometry": "#cc79a7",
    "exceeds": "#d55e00",
}
_DISPLACED = ("swapped_axes", "lost_signs", "wrong_zone", "outside_area_of_use", "non_finite")


class Picture(NamedTuple):
    png: str  # base64
    caption: str


def drawable(content: Content) -> tuple[Bools, int]:
    """The rows to draw, and how many are left off because they would shrink the rest to a dot."""
    facts = content.mapped.facts
    present = (facts.kinds >= 0) & ~facts.is_empty
    shown = present & content.figures["ellipsoid_area"].notna().to_numpy()
    shown &= (np.abs(facts.boxes) < HUGE).all(axis=1)
    findings = content.findings
    placed = shown.copy()
    displaced = findings["row"][findings["problem"].isin(_DISPLACED)]
    placed[displaced.dropna().to_numpy(np.intp)] = False
    shown = placed if placed.any() else shown
    return shown, int((present & ~shown).sum())


def squeeze_of(chart: Chart, north: Floats) -> float:
    """How much shorter a unit of x is than one of y, between these northings or latitudes."""
    return max(float(np.cos(np.radians(north.mean()))), 0.05) if chart.geographic else 1.0


def parcel_map(content: Content, marked: Ints, speak: Language) -> Picture | None:
    """The map, or None if there is nothing to draw. ``marked`` are the rows to number, as in the table."""
    shown, hidden = drawable(content)
    if not shown.any():
        return None
    axes = content.chart.axes
    figures = content.figures[shown]
    drawn = np.flatnonzero(shown)
    boxes = content.mapped.facts.boxes[shown]
    box = np.array([*boxes[:, :2].min(axis=0), *boxes[:, 2:].max(axis=0)])
    xs, ys = (np.sort(values) for values in axes.to_grid(box[::2], box[1::2]))
    squeeze = squeeze_of(content.chart, ys)
    size = max(np.ptp(xs) * squeeze, np.ptp(ys)) or 1e-3
    across = max(np.ptp(xs) * squeeze, size / 10)
    height = float(np.clip(7 * np.ptp(ys) / across, 2.2, 4.6))
    figure = optional("matplotlib.figure", "report").Figure(
        figsize=(7.2, height + 0.5), layout="constrained"
    )
    ax = figure.subplots()
    ax.set_axis_off()
    x_limits = xs + np.array([-0.02, 0.02]) * size / squeeze
    y_limits = ys + np.array([-0.07, 0.03]) * size
    ax.update_datalim(np.column_stack([x_limits, y_limits]))
    ax.margins(0)
    ax.autoscale_view()
    ax.set_aspect(1 / squeeze, adjustable="datalim")
    dots = len(drawn) > MOST_OUTLINES
    line = float(np.clip(9 / np.sqrt(len(drawn)), 0.05, 0.7))

    def paint(rows: Any, colour: Any) -> None:
        if dots:
            draw_dots(ax, *axes.to_grid(boxes[rows, 0], boxes[rows, 1]), colour)
            return
        # A darker shade of the fill, since a narrow parcel is all outline.
        edge = 0.62 * np.array(optional("matplotlib.colors", "report").to_rgb(colour))
        draw(ax, content.mapped[drawn[rows]], colour, edge, line, axes, zorder=2)

    if "status" in figures:
        caption = [_by_status(figure, figures["status"], paint, speak)]
        if _number(ax, content, marked, shown):
            caption.append(say("Numbers refer to the table of discrepancies."))
    elif "distortion_ppm" in figures and figures["distortion_ppm"].notna().any():
        caption = [_by_distortion(figure, ax, figures["distortion_ppm"].to_numpy(), paint, speak)]
    else:
        paint(slice(None), STATUS_COLOURS["ok"])
        caption = [say("The parcels.")]
    _scale_bar(ax, size, metres_per_unit(content.chart) / axes.unit, squeeze)
    caption.append(say("North is up.") if content.chart.geographic else say("Grid north is up."))
    if dots:
        caption.append(say("There are too many to outline, so each is a dot."))
    if hidden:
        caption.append(
            say(
                "Left off, being misplaced or unmeasurable: {parcels}.",
                parcels=parcel_count(hidden),
            )
        )
    buffer = io.BytesIO()
    figure.savefig(buffer, format="png", dpi=200, facecolor="white", metadata={"Software": None})
    return Picture(base64.b64encode(buffer.getvalue()).decode(), " ".join(map(speak, caption)))


def _by_status(figure: Any, status: pd.Series, paint: Any, speak: Language) -> str:
    from matplotlib.patches import Patch

    handles = []
    for name, colour in STATUS_COLOURS.items():
        if (rows := (status == name).to_numpy()).any():
            paint(rows, colour)
            handles.append(
                Patch(
                    facecolor=colour,
                    edgecolor="#5a6570",
                    linewidth=0.5,
                    label=f"{speak(HEADINGS[name])} ({speak.figure(rows.sum())})",
                )
            )
    figure.legend(
        handles=handles,
        loc="outside lower center",
        ncols=4 if speak.code == "en" else 2,
        frameon=False,
        fontsize=8.5,
    )
    return say("Parcels by the result of the audit.")


def _number(ax: Any, content: Content, marked: Ints, shown: Bools) -> bool:
    numbers = np.flatnonzero(shown[marked]) + 1
    rows = marked[shown[marked]]
    x, y = content.chart.axes.to_grid(*centres(content.mapped[rows]))
    for count, *place in zip(numbers, x, y, strict=True):
        angle = 0.8 + 2.4 * count  # each another way, so that neighbours do not cover each other
        ax.annotate(
            str(count),
            place,
            (17 * np.cos(angle), 17 * np.sin(angle)),
            textcoords="offset points",
            ha="center",
            va="center",
            fontsize=7,
            bbox={
                "boxstyle": "circle,pad=0.22",
                "facecolor": "white",
                "edgecolor": "#222",
                "linewidth": 0.6,
            },
            arrowprops={
                "arrowstyle": "-",
                "linewidth": 0.6,
                "color": "#222",
                "shrinkA": 0,
                "shrinkB": 0,
            },
            zorder=4,
        )
    return bool(len(rows))


def _by_distortion(figure: Any, ax: Any, ppm: np.ndarray, paint: Any, speak: Language) -> str:
    from matplotlib import cm, colormaps, colors, ticker

    low = np.nanmin(ppm)
    high = np.nanmax(ppm)
    edges = ticker.MaxNLocator(8, steps=[1, 2, 5, 10]).tick_values(low - 0.01, high + 0.01)
    palette = colors.ListedColormap(colormaps["cividis"](np.linspace(0.25, 1, len(edges) - 1)))
    band = np.searchsorted(edges, ppm) - 1
    for i in range(palette.N):
        paint(band == i, palette(i))
    scale = cm.ScalarMappable(colors.BoundaryNorm(edges, palette.N), palette)
    bar = figure.colorbar(
        scale,
        ax=ax,
        location="bottom",
        shrink=0.7,
        aspect=40,
        pad=0.01,
        format=ticker.FuncFormatter(lambda value, _: speak.format_field(value, ",.8g")),
    )
    bar.set_label(
        speak(say("Area distortion (ppm): negative where the grid shrinks areas")), fontsize=8.5
    )
    bar.ax.tick_params(labelsize=8)
    return say("Parcels by how much the grid distorts their area.")


def _scale_bar(ax: Any, size: float, metres: float, squeeze: float) -> None:
    from mpl_toolkits.axes_grid1.anchored_artists import AnchoredSizeBar

    wanted = size * metres / 5
    power = 10.0 ** np.floor(np.log10(wanted))
    length = power * max(step for step in (1, 2, 5) if step * power <= wanted * 1.000001)
    label = f"{length / 1000:g} km" if length >= 1000 else f"{length:g} m"
    bar = AnchoredSizeBar(
        ax.transData,
        length / metres / squeeze,
        label,
        "lower left",
        frameon=False,
        label_top=True,
        sep=3,
        fontproperties={"size": 8},
    )
    ax.add_artist(bar)
