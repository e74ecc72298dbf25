"""The report's map: parcels by audit status, or else by distortion."""

from __future__ import annotations

from typing import Any

import numpy as np

from gkext.array_types import Bools, Ints
from gkext.cadastre.diagnosis.checks import HUGE
from gkext.geometry.plane import centres
from gkext.report.content import HEADINGS, Content
from gkext.report.fixed_map import FixedMap, Picture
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


def parcel_map(content: Content, marked: Ints, speak: Language) -> Picture | None:
    """The map, or None if there is nothing to draw. ``marked`` are the rows to number, as in the table."""
    shown, hidden = drawable(content)
    if not shown.any():
        return None
    figures = content.figures[shown]
    picture = FixedMap(content.mapped, np.flatnonzero(shown), content.chart)
    if "status" in figures:
        classes = [
            (HEADINGS[name], colour, (figures["status"] == name).to_numpy())
            for name, colour in STATUS_COLOURS.items()
        ]
        picture.paint_classes(classes, speak)
        caption: list[str] = [say("Parcels by the result of the audit.")]
        if _number(picture.ax, content, marked, shown):
            caption.append(say("Numbers refer to the table of discrepancies."))
    elif "distortion_ppm" in figures and figures["distortion_ppm"].notna().any():
        caption = [_by_distortion(picture, figures["distortion_ppm"].to_numpy(), speak)]
    else:
        picture.paint(slice(None), STATUS_COLOURS["ok"])
        caption = [say("The parcels.")]
    if not hidden:
        return picture.finished(caption, speak)
    left_off = say(
        "Left off, being misplaced or unmeasurable: {parcels}.", parcels=parcel_count(hidden)
    )
    return picture.finished(caption, speak, left_off)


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


def _by_distortion(picture: FixedMap, ppm: np.ndarray, speak: Language) -> str:
    from matplotlib import cm, colormaps, colors, ticker

    low = np.nanmin(ppm)
    high = np.nanmax(ppm)
    edges = ticker.MaxNLocator(8, steps=[1, 2, 5, 10]).tick_values(low - 0.01, high + 0.01)
    palette = colors.ListedColormap(colormaps["cividis"](np.linspace(0.25, 1, len(edges) - 1)))
    band = np.searchsorted(edges, ppm) - 1
    for i in range(palette.N):
        picture.paint(band == i, palette(i))
    scale = cm.ScalarMappable(colors.BoundaryNorm(edges, palette.N), palette)
    bar = picture.figure.colorbar(
        scale,
        ax=picture.ax,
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
