"""A map that is a picture, for paper and for a page without scripts."""

from __future__ import annotations

import base64
import io
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import shapely

from gkext.array_types import Bools, Floats, Geometries, Ints
from gkext.crs.chart import Chart
from gkext.errors import optional
from gkext.geometry.flat import Unpacked
from gkext.measure.edges import metres_per_unit
from gkext.report.drawing import MOST_OUTLINES, draw, draw_dots
from gkext.report.language import Language
from gkext.text.messages import say

_SPECK = 1 / 400  # of the map's size; an outline that is smaller would hardly be seen
_INK = 20_000  # square points, that the dots for such outlines may cover in all
_HATCH = "//////"


class Picture(NamedTuple):
    png: str  # base64
    caption: str


def squeeze_of(chart: Chart, north: Floats) -> float:
    """How much shorter a unit of x is than one of y, between these northings or latitudes."""
    return max(float(np.cos(np.radians(north.mean()))), 0.05) if chart.geographic else 1.0


class FixedMap:
    """Some rows of a layer, to be painted in turn. A mask of rows is among the ``drawn`` ones."""

    def __init__(
        self, shapes: Unpacked, drawn: Ints, chart: Chart, also: Geometries | None = None
    ) -> None:
        """``also`` are further shapes that must be in view."""
        self._handles: list[Any] = []  # of the legend
        self._shapes = shapes
        self._drawn = drawn
        self._chart = chart
        self._boxes = shapes.facts.boxes[drawn]
        boxes = self._boxes if also is None else np.vstack([self._boxes, shapely.bounds(also)])
        box = np.array([*boxes[:, :2].min(axis=0), *boxes[:, 2:].max(axis=0)])
        xs, ys = (np.sort(values) for values in chart.axes.to_grid(box[::2], box[1::2]))
        self._squeeze = squeeze_of(chart, ys)
        self._size = max(np.ptp(xs) * self._squeeze, np.ptp(ys)) or 1e-3
        across = max(np.ptp(xs) * self._squeeze, self._size / 10)
        height = float(np.clip(7 * np.ptp(ys) / across, 2.2, 4.6))
        self.figure = optional("matplotlib.figure", "report").Figure(
            figsize=(7.2, height + 0.5), layout="constrained"
        )
        self.ax = self.figure.subplots()
        self.ax.set_axis_off()
        x_limits = xs + np.array([-0.02, 0.02]) * self._size / self._squeeze
        y_limits = ys + np.array([-0.07, 0.03]) * self._size
        self.ax.update_datalim(np.column_stack([x_limits, y_limits]))
        self.ax.margins(0)
        self.ax.autoscale_view()
        self.ax.set_aspect(1 / self._squeeze, adjustable="datalim")
        extent = (self._boxes[:, 2:] - self._boxes[:, :2]).max(axis=1) * chart.axes.unit
        self._is_speck = extent < _SPECK * self._size
        self._has_only_dots = len(drawn) > MOST_OUTLINES
        self._is_scattered = self._is_speck.mean() > 0.9

    def paint(self, rows: Bools | slice, colour: Any) -> None:
        """Fill these rows. Where nearly all are specks, each speck also gets a dot."""
        axes = self._chart.axes
        boxes = self._boxes[rows]
        x, y = axes.to_grid(*((boxes[:, :2] + boxes[:, 2:]) / 2).T)
        if self._has_only_dots:
            draw_dots(self.ax, x, y, colour)
            return
        # A darker shade of the fill, since a narrow parcel is all outline.
        edge = 0.62 * np.array(optional("matplotlib.colors", "report").to_rgb(colour))
        line = float(np.clip(9 / np.sqrt(len(self._drawn)), 0.05, 0.7))
        draw(self.ax, self._shapes[self._drawn[rows]], colour, edge, line, axes, zorder=2)
        if self._is_scattered:
            size = float(np.clip(np.sqrt(_INK / len(self._drawn)), 1.2, 6))
            style = {"ms": size, "mfc": colour, "mec": edge, "mew": size / 8, "zorder": 2}
            self.ax.plot(x[self._is_speck[rows]], y[self._is_speck[rows]], "o", **style)

    def hatch(self, polygons: Geometries, label: str, colour: str) -> None:
        """Hatch these polygons over the rows, and keep the label for the legend of `paint_classes`."""
        from matplotlib.patches import Patch

        if len(polygons):
            draw(self.ax, polygons, "none", colour, 0.4, self._chart.axes, hatch=_HATCH, zorder=3)
            self._handles.append(
                Patch(facecolor="none", edgecolor=colour, hatch=_HATCH, label=label)
            )

    def paint_classes(self, classes: Sequence[tuple[str, str, Bools]], speak: Language) -> None:
        """Paint the rows of each name in its colour, and add a legend that counts them."""
        from matplotlib.patches import Patch

        handles = []
        for name, colour, rows in classes:
            if rows.any():
                self.paint(rows, colour)
                label = f"{speak(name)} ({speak.figure(rows.sum())})"
                handles.append(Patch(facecolor=colour, edgecolor="#5a6570", lw=0.5, label=label))
        columns = 4 if speak.code == "en" else 2
        self.figure.legend(
            handles=handles + self._handles,
            loc="outside lower center",
            ncols=columns,
            frameon=False,
            fontsize=8.5,
        )

    def finished(self, caption: list[str], speak: Language, *last: str) -> Picture:
        """The picture with a scale bar. Its caption also says how it is drawn, before the ``last`` words."""
        chart = self._chart
        _scale_bar(self.ax, self._size, metres_per_unit(chart) / chart.axes.unit, self._squeeze)
        caption = [*caption, say("North is up.") if chart.geographic else say("Grid north is up.")]
        if self._has_only_dots:
            caption.append(say("There are too many to outline, so each is a dot."))
        elif self._is_scattered:
            caption.append(say("Those that are too small to see are dots."))
        buffer = io.BytesIO()
        self.figure.savefig(
            buffer, format="png", dpi=200, facecolor="white", metadata={"Software": None}
        )
        png = base64.b64encode(buffer.getvalue()).decode()
        return Picture(png, " ".join(map(speak, [*caption, *last])))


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
