"""Pocket formulas for scale and convergence, for a calculator in the field.

The Křovák formulas are those of Gašinec, Gašincová and Trembeczká. They take the surveyors'
positive X (southing) and Y (westing) in metres, as in EPSG:5513. `fit` makes such a formula for
any other projection or region.
"""

from __future__ import annotations

from dataclasses import dataclass, field
from math import floor, log10
from typing import Any, Literal

import numpy as np
import shapely
from numpy.typing import ArrayLike

from gkext.argument_types import CrsLike
from gkext.array_types import Floats
from gkext.crs.builtin import GaussKruger, Krovak, ObliqueStereographic
from gkext.crs.chart import Chart, require_grid
from gkext.crs.lookup import get_chart
from gkext.design.isolines import axes_or_new, draw_isolines, finish_map, on_the_page
from gkext.errors import GeodesyError, choose, number, plural, warn
from gkext.numerics.arrays import flat_pair, shaped
from gkext.projections.formulas import CompiledFormulas, Factors
from gkext.projections.regions import Box

_SYMBOLS = {"scale": "m", "convergence": "γ", "surveyors_convergence": "C"}
_MAX_POINTS = 1_000_000
_CORRIDOR = 0.01  # of a line's length, on each side of it
__all__ = [
    "FieldFormula",
    "fit",
    "krovak_convergence",
    "krovak_convergence_as_published",
    "krovak_scale",
]
_SLOVAKIA = (1130e3, 160e3, 1340e3, 590e3)
_BOTH_COUNTRIES = (930e3, 160e3, 1340e3, 910e3)


def _warn_outside(bounds: Box, x: Floats, y: Floats, what: str) -> None:
    """Warn of points beyond a formula's region, where it soon goes wrong. A twentieth of its size is
    allowed.
    """
    left, bottom, right, top = bounds
    beside = np.abs(2 * x - left - right) > 1.1 * (right - left)
    above_or_below = np.abs(2 * y - bottom - top) > 1.1 * (top - bottom)
    outside = beside | above_or_below
    if outside.any():
        warn(
            f"{what}, and is unreliable at {plural(int(outside.sum()), 'point')} outside it.",
            "use .geodesy.factors() there",
        )


@dataclass(frozen=True)
class Model:
    """Terms in kilometres: X and Y along the northing and easting axes, or offsets from a centre."""

    kind: str
    degree: int
    centre: tuple[float, float]  # km
    kilometres: float  # in one unit of the CRS
    easting_first: bool

    def terms(self, x: Floats, y: Floats) -> dict[str, Floats]:
        x, y = x * self.kilometres, y * self.kilometres
        if self.kind == "ratio":
            big_y, big_x = (x, y) if self.easting_first else (y, x)
            return {"Y": big_y, "Y / X": big_y / big_x, "": np.ones(len(x))}
        u, v = x - self.centre[0], y - self.centre[1]
        if self.kind == "radial":
            return {_power("r", k): np.hypot(u, v) ** k for k in range(self.degree + 1)}
        powers = [(total - j, j) for total in range(self.degree + 1) for j in range(total + 1)]
        return {_product(i, j): u**i * v**j for i, j in powers}

    @property
    def legend(self) -> str:
        if self.kind == "ratio":
            return f"{'Y = x and X = y' if self.easting_first else 'X = x and Y = y'} in km"
        u = _offset("x", self.centre[0])
        v = _offset("y", self.centre[1])
        symbols = f"r = hypot({u}, {v})" if self.kind == "radial" else f"u = {u} and v = {v}"
        return f"{symbols}, with x and y in km"


def _power(symbol: str, exponent: int) -> str:
    if exponent == 0:
        return ""
    return symbol if exponent == 1 else f"{symbol}**{exponent}"


def _product(u_exponent: int, v_exponent: int) -> str:
    factors = _power("u", u_exponent), _power("v", v_exponent)
    return " * ".join(factor for factor in factors if factor)


def _offset(axis: str, centre: float) -> str:
    if not centre:
        return axis
    return f"{axis} {'+' if centre < 0 else '-'} {abs(centre):.10g}"


@dataclass(frozen=True)
class FieldFormula:
    """A fitted formula. Call it with x and y in the CRS's unit, or print it.

    Attributes
    ----------
    coefficients : tuple of float
        In the order of the printed terms.
    rmse, max_error : float
        Over the fitted points: in degrees for a convergence, and as a ratio for the scale.
    formula : str
        With as many digits as its accuracy needs.
    """

    coefficients: tuple[float, ...]
    rmse: float
    max_error: float
    formula: str
    _model: Model = field(repr=False)
    _bounds: Box = field(repr=False)
    _chart: Chart = field(repr=False, compare=False)
    _symbol: str = field(repr=False)
    _line: shapely.Geometry | None = field(repr=False)  # if it was fitted along one

    def __call__(self, x: ArrayLike, y: ArrayLike) -> Floats:
        a, b, shape = flat_pair(x, y, ("x", "y"))
        if self._line is None:
            _warn_outside(self._bounds, a, b, "This formula was fitted to one region")
        else:
            _warn_beside(self._line, a, b)
        return shaped(self._values(a, b), shape)

    def _values(self, x: Floats, y: Floats) -> Floats:
        return np.array(self.coefficients) @ np.array(list(self._model.terms(x, y).values()))

    def plot_error(self, ax: Any = None, *, levels: Any = None) -> Any:
        """Draw isolines of the formula less the true value over its region, and return the axes.

        They are in ppm for a scale, and in seconds of arc for a convergence.
        """
        chart = self._chart
        left, bottom, right, top = self._bounds
        x, y = np.meshgrid(np.linspace(left, right, 150), np.linspace(bottom, top, 150))
        true = _quantity(chart.factors(*chart.inverse(x.ravel(), y.ravel())), self._symbol)
        error = (self._values(x.ravel(), y.ravel()) - true).reshape(x.shape)
        label, size = ("Error (ppm)", 1e6) if self._symbol == "m" else ("Error (″)", 3600)
        ax = axes_or_new(ax)
        draw_isolines(ax, [(*on_the_page(chart, x, y), error * size)], label, levels)
        return finish_map(ax, chart, f"Error of the formula for {self._symbol} in {chart.title}")

    def __str__(self) -> str:
        return self.formula


def _quantity(factors: Factors, symbol: str) -> Floats:
    return {"m": factors.scale, "γ": factors.convergence, "C": -factors.convergence}[symbol]


def _warn_beside(line: shapely.Geometry, x: Floats, y: Floats) -> None:
    if (beside := shapely.distance(line, shapely.points(x, y)) > _CORRIDOR * line.length).any():
        warn(
            f"This formula was fitted along one line, and is unreliable at "
            f"{plural(int(beside.sum()), 'point')} beside it.",
            "use .geodesy.factors() there",
        )


def _nodes_along(
    line: shapely.Geometry, step: float | None, model: str
) -> tuple[Floats, Floats, Box]:
    """A polynomial in x and y also gets nodes on both sides, or the line would not determine it."""
    spacing = (
        line.length / 200 if step is None else number("step", step, 20 * line.length / _MAX_POINTS)
    )
    along = np.arange(0, line.length + spacing / 1e6, spacing)
    nodes = shapely.get_coordinates(shapely.line_interpolate_point(line, along))
    reach = _CORRIDOR * line.length
    if model == "polynomial":
        across = np.linspace(-reach, reach, 9)  # enough for the highest degree
        offsets = np.vstack([np.outer(across, (1, 0)), np.outer(across, (0, 1))])
        nodes = (nodes + offsets[:, None]).reshape(-1, 2)
    left, bottom, right, top = line.bounds
    return nodes[:, 0], nodes[:, 1], (left - reach, bottom - reach, right + reach, top + reach)


def _in_crs(region: Any, chart: Chart) -> Any:
    """GeoPandas data becomes its convex hull, and anything else stays as it is."""
    if hasattr(region, "total_bounds"):
        outline = region.geometry
        if region.crs is not None:
            outline = outline.geodesy.to_crs(chart.projection)
        vertices = shapely.get_coordinates(np.array(outline))
        return shapely.convex_hull(shapely.multipoints(vertices))
    return region


def _nodes(region: Any, step: float | None) -> tuple[Floats, Floats, Box]:
    is_shape = isinstance(region, shapely.Geometry)
    box = region.bounds if is_shape else region
    if np.ndim(box) != 1 or len(box) != 4:
        raise GeodesyError(
            "region must be (x min, y min, x max, y max), a polygon, a line, or GeoPandas data."
        )
    left, bottom, right, top = (number("Each bound of the region", value) for value in box)
    if not (left < right and bottom < top):
        raise GeodesyError(
            "The region has no extent. Give (x min, y min, x max, y max), each min below its max."
        )
    if step is None:
        xs = np.linspace(left, right, 41)
        ys = np.linspace(bottom, top, 41)
    else:
        step = number("step", step, 1e-9)
        if ((right - left) / step + 1) * ((top - bottom) / step + 1) > _MAX_POINTS:
            raise GeodesyError(
                f"step={step:g} gives over {_MAX_POINTS:,} points. It is in the CRS's unit: make "
                "it larger."
            )
        xs = np.arange(left, right + step / 1e6, step)
        ys = np.arange(bottom, top + step / 1e6, step)
    x, y = (values.ravel() for values in np.meshgrid(xs, ys))
    inside = shapely.intersects_xy(region, x, y) if is_shape else np.ones(len(x), bool)
    return x[inside], y[inside], (left, bottom, right, top)


def _centre(chart: Chart, model: str, bounds: Box) -> tuple[float, float]:
    """In km: the origin or apex for a radial formula, and otherwise a round point in the middle."""
    formulas = chart.formulas
    unit = chart.axes.unit
    if (
        model == "radial"
        and isinstance(formulas, CompiledFormulas)
        and isinstance(chart.projection, GaussKruger | Krovak | ObliqueStereographic)
        and not formulas.northing_at_origin
    ):
        return formulas.placement.x_0 * unit / 1000, formulas.placement.y_0 * unit / 1000
    box = np.array(bounds) * unit / 1000
    digits = 1 - floor(log10(max(box[2:] - box[:2])))
    x, y = ((box[:2] + box[2:]) / 2).tolist()
    return round(x, digits), round(y, digits)


def _printed(
    symbol: str, model: Model, terms: dict[str, Floats], coefficients: Floats, rmse: float
) -> str:
    text = ""
    for (name, values), c in zip(terms.items(), coefficients, strict=True):
        # Rounding all the terms adds no more than a tenth of the error.
        largest = max(abs(c) * np.abs(values).max(), 1e-300)
        digits = log10(largest * 50 * len(terms) / max(rmse, 1e-15))
        if digits >= 1:
            sign = "+" if c > 0 else "-"
            size = f"{abs(c):.{min(int(digits) + 1, 17)}g}"
            text += f" {sign} {size} * {name}" if name else f" {sign} {size}"
    unit = "" if symbol == "m" else " degrees"
    return f"{symbol} = {text.removeprefix(' + ').strip() or 0}{unit}, where {model.legend}"


def fit(
    crs: CrsLike,
    region: Any,
    quantity: Literal["scale", "convergence", "surveyors_convergence"] = "scale",
    model: Literal["polynomial", "radial", "ratio"] = "polynomial",
    *,
    degree: int = 2,
    step: float | None = None,
) -> FieldFormula:
    """Fit a pocket formula to any projection over any region, as Gašinec and others did for Slovakia.

    Parameters
    ----------
    crs : CRS or Projection
    region : (x min, y min, x max, y max), a polygon, a line, or GeoPandas data
        In the CRS's coordinates. Data means its convex hull. A line, such as a road, stands for
        the ground within a hundredth of its length.
    quantity : {"scale", "convergence", "surveyors_convergence"}
        The last is C, the negative of the convergence.
    model : {"polynomial", "radial", "ratio"}
        A polynomial in x and y; one in the distance from the origin or apex; or the paper's
        model (17), a·Y + b·Y/X + c, with Y along the easting axis and X along the northing axis.
    degree : int
        Of the first two, from 1 to 8.
    step : float, optional
        The spacing of the fitted points, in the CRS's unit. The default is a fortieth of the region.

    Examples
    --------
    >>> import gkext
    >>> slovakia = (1130e3, 160e3, 1340e3, 590e3)
    >>> print(gkext.field_formulas.fit(5513, slovakia, "surveyors_convergence", "ratio", step=10e3))
    C = 0.00793267 * Y + 2.7643 * Y / X - 0.00371 degrees, where X = x and Y = y in km
    """
    chart = get_chart(crs)
    require_grid(chart, "A field formula")
    symbol = _SYMBOLS[choose("quantity", quantity, _SYMBOLS)]
    choose("model", model, ("polynomial", "radial", "ratio"))
    if degree not in range(1, 9):
        raise GeodesyError(f"degree must be a whole number from 1 to 8, not {degree!r}.")
    region = _in_crs(region, chart)
    is_line = isinstance(region, shapely.LineString | shapely.MultiLineString) and region.length > 0
    x, y, bounds = _nodes_along(region, step, model) if is_line else _nodes(region, step)
    axes = chart.axes
    northing = y if axes.x_east else x
    if model == "ratio" and northing.min(initial=np.inf) <= 0 <= northing.max(initial=-np.inf):
        raise GeodesyError(
            'model="ratio" divides by X, which passes through 0 here.', 'use model="polynomial"'
        )
    factors = chart.projection.factors(*chart.projection.inverse(x, y))  # bad points raise
    true = _quantity(factors, symbol)
    form = Model(
        model,
        int(degree),
        _centre(chart, model, bounds),
        axes.unit / 1000,
        bool(axes.x_east),
    )
    terms = form.terms(x, y)
    if len(x) < 3 * len(terms):
        raise GeodesyError(
            f"The region holds {plural(len(x), 'point')}, too few for {len(terms)} terms.",
            "lower step=",
        )
    matrix = np.column_stack(list(terms.values()))
    sizes = np.maximum(np.abs(matrix).max(axis=0), 1e-300)
    coefficients = np.linalg.lstsq(matrix / sizes, true, rcond=None)[0] / sizes
    error = matrix @ coefficients - true
    rmse = float(np.sqrt(np.mean(error**2)))
    formula = _printed(symbol, form, terms, coefficients, rmse)
    max_error = float(np.abs(error).max())
    fitted = tuple(coefficients.tolist())
    line = region if is_line else None
    return FieldFormula(fitted, rmse, max_error, formula, form, bounds, chart, symbol, line)


def _checked(
    southing: ArrayLike, westing: ArrayLike, fitted: bool = True
) -> tuple[Floats, Floats, tuple[int, ...]]:
    x, y, shape = flat_pair(southing, westing, ("southing", "westing"))
    if ((x <= 0) | (y < 0) | (y > x) | np.isinf(x)).any():
        raise GeodesyError(
            "These formulas take positive S-JTSK coordinates in metres, the southing X first, and "
            "it is the larger. From EPSG:5514, pass -y and -x."
        )
    _warn_outside(
        _SLOVAKIA if fitted else _BOTH_COUNTRIES,
        x,
        y,
        f"This formula is for {'Slovakia' if fitted else 'the area of S-JTSK'}",
    )
    return x, y, shape


def krovak_scale(
    southing: ArrayLike, westing: ArrayLike, formula: Literal["series", "polynomial"] = "series"
) -> Floats:
    """The scale of S-JTSK.

    Parameters
    ----------
    formula : {"series", "polynomial"}
        The power series (11), good to 2·10⁻⁷, or the shorter polynomial (13), good to
        1.5·10⁻⁵ in Slovakia.

    Examples
    --------
    >>> import gkext
    >>> print(f"{gkext.field_formulas.krovak_scale(1_300_000, 580_000, 'polynomial'):.8f}")
    1.00009316
    """
    fitted = choose("formula", formula, ("series", "polynomial")) == "polynomial"
    x, y, shape = _checked(southing, westing, fitted)
    rho = np.hypot(x, y)
    if fitted:
        return shaped(1.254621e-14 * rho**2 - 3.259913e-8 * rho + 1.02107493, shape)
    d = (rho - 1_298_039.0046) / 1e5
    return shaped(0.9999 + 0.00012282 * d**2 - 0.00000315 * d**3 + 0.00000018 * d**4, shape)


def _ratio_model(southing: ArrayLike, westing: ArrayLike, a: float, b: float, c: float) -> Floats:
    x, y, shape = _checked(southing, westing)
    return shaped(a * y / 1000 + b * y / x + c, shape)


def krovak_convergence(southing: ArrayLike, westing: ArrayLike) -> Floats:
    """The surveyors' meridian convergence C in degrees, good to 0.5′ in Slovakia.

    It is the paper's model (17), fitted again to true values. C is positive: it is the negative
    of the ``convergence`` that gkext gives elsewhere.

    Examples
    --------
    >>> import gkext
    >>> print(f"{gkext.field_formulas.krovak_convergence(1_300_000, 580_000):.2f}")
    5.83
    """
    return _ratio_model(southing, westing, 0.00793267, 2.76427, -0.003711)


def krovak_convergence_as_published(southing: ArrayLike, westing: ArrayLike) -> Floats:
    """The paper's formula (20) for C, in degrees. **It is up to 24′ wrong.**

    It was fitted to values from which an arcsine had been left out. Use it only to reproduce
    earlier work, and `krovak_convergence` otherwise.

    Examples
    --------
    >>> import gkext
    >>> print(f"{gkext.field_formulas.krovak_convergence_as_published(1_300_000, 580_000):.4f}")
    6.1073
    """
    return _ratio_model(southing, westing, 0.007355, 4.535749, -0.182248)
