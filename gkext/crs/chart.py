"""The one interface through which the rest of the package uses a projection.

Users hold a `Projection`, which takes any array and raises for a bad point. Everything else in
the package holds that projection's `Chart`, which takes flat float64 arrays and gives NaN.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
import pyproj

from gkext.array_types import Bools, Faults, Floats, Pair
from gkext.crs.parsing import area_of_use, in_degrees
from gkext.ellipsoid import Ellipsoid, as_ellipsoid
from gkext.errors import Fault, GeodesyError, flag
from gkext.lazy import cached_property
from gkext.numerics.arrays import as_floats, has_nan, with_nan_from
from gkext.projections.formulas import CompiledFormulas, Factors, Formulas, GridAxes
from gkext.projections.latitudes import MAX_LONGITUDE, each_on_globe
from gkext.projections.regions import Box, encloses, inside

FAR_DEGREES = 5.0  # beyond the area of use, a point is worth a warning
_DIRECTIONS = {"east": (1.0, 0.0), "west": (-1.0, 0.0), "north": (0.0, 1.0), "south": (0.0, -1.0)}


class Chart:
    """A projection's formulas, with what its CRS says about where they apply.

    ``projection`` is the public `Projection` that it stands for, and ``has_datum`` is False for one
    that was built by hand without a datum. ``subclass`` has the last word, if a user has written one.
    """

    def __init__(
        self,
        projection: Any,
        formulas: Formulas,
        has_datum: bool,
        subclass: SubclassFormulas | None = None,
    ) -> None:
        self.projection = projection
        self.formulas = formulas
        self.has_datum = has_datum
        self.is_subclass = subclass is not None
        self.axes = formulas.axes
        self.geographic = formulas.geographic
        self.explanations = formulas.explanations
        has_own_forward = subclass is not None and "forward" in subclass.overridden
        # Whether our kernels compute it, so that its factors are exact and cheap
        self.analytic = isinstance(formulas, CompiledFormulas) and not has_own_forward

        operations = subclass or formulas
        self.forward = operations.forward
        self.inverse = operations.inverse
        self.factors = operations.factors
        self.scale = operations.scale
        self.inverse_with_scale = operations.inverse_with_scale

    def place(self, lon: Floats, lat: Floats) -> tuple[Floats, Floats, Faults]:
        """`forward`, and what is wrong with each point."""
        x, y = self.forward(lon, lat)
        faults = self.faults(lon, lat, x, angles=True)
        self.flag_far(faults, lon, lat)
        return x, y, faults

    def locate(self, x: Floats, y: Floats) -> tuple[Floats, Floats, Faults]:
        """`inverse`, and what is wrong with each point."""
        lon, lat = self.inverse(x, y)
        faults = self.faults(x, y, lon)
        self.flag_far(faults, lon, lat)
        return lon, lat, faults

    def faults(self, a: Floats, b: Floats, result: Floats, *, angles: bool = False) -> Faults:
        """Why ``result`` is NaN at the points (a, b). Missing input is no fault."""
        faults = np.zeros(len(a), np.uint8)
        if has_nan(result):
            flag(faults, np.isnan(result) & ~np.isnan(a) & ~np.isnan(b), Fault.DOMAIN)
            if angles or self.geographic:
                degrees = 1.0 if angles else self.axes.unit
                flag(faults, np.abs(a) * degrees > MAX_LONGITUDE, Fault.LONGITUDE)
                flag(faults, np.isnan(result) & (np.abs(b) * degrees > 90), Fault.LATITUDE)
            flag(faults, np.isinf(a) | np.isinf(b), Fault.NON_FINITE)
        return faults

    def flag_far(self, faults: Faults, lon: Floats, lat: Floats) -> None:
        """Record a fault for the points that lie far outside the area of use."""
        if self.region is not None and not encloses(self.region, lon, lat, FAR_DEGREES):
            far = ~inside(self.region, lon, lat, FAR_DEGREES) & ~np.isnan(lon + lat)
            flag(faults, far, Fault.FAR)

    @property
    def crs(self) -> pyproj.CRS | None:
        return self.projection.crs

    @property
    def ellipsoid(self) -> Ellipsoid:
        return as_ellipsoid(self.projection.ellipsoid)  # a subclass may have set a name

    @cached_property
    def region(self) -> Box | None:
        """The area of use."""
        return area_of_use(self.crs) if self.has_datum and self.crs is not None else None

    @property
    def title(self) -> str:
        """Its name in a message."""
        crs = self.crs
        if isinstance(crs, pyproj.CRS) and crs.name != "unknown":
            return crs.name
        return type(self.projection).__name__


@dataclass(frozen=True, eq=False)
class SubclassFormulas(Formulas):
    """A user's subclass of `Projection`, through its public methods."""

    projection: Any
    overridden: frozenset[str]

    def forward(self, lon: Floats, lat: Floats) -> Pair:
        if "forward" in self.overridden:
            return _call_users(self.projection.forward, lon, lat, each_on_globe(lon, lat))
        return self.projection.forward(lon, lat, errors="coerce")

    def inverse(self, x: Floats, y: Floats) -> Pair:
        if "inverse" in self.overridden:
            return _call_users(self.projection.inverse, x, y, np.isfinite(x) & np.isfinite(y))
        return self.projection.inverse(x, y, errors="coerce")

    def factors(self, lon: Floats, lat: Floats) -> Factors:
        if "factors" not in self.overridden:
            return self.projection.factors(lon, lat, errors="coerce")
        theirs = self.projection.factors(lon, lat)
        tissot = (getattr(theirs, name, theirs.scale) for name in ("scale_min", "scale_max"))
        values = (theirs.scale, theirs.convergence, *tissot)
        return Factors(*(with_nan_from(as_floats(value, "factors"), lon) for value in values))


def _call_users(method: Any, a: Floats, b: Floats, usable: Bools) -> Pair:
    """Call a user's method on the usable points alone, and on copies, which it may change."""
    first, second = np.full((2, len(a)), np.nan)
    if usable.any():
        try:
            with np.errstate(all="ignore"):
                first[usable], second[usable] = method(a[usable], b[usable])
        except TypeError as error:
            raise GeodesyError(
                f"{method.__qualname__} failed on arrays ({error}). Write it with NumPy, not "
                "math, and return two arrays."
            ) from error
    bad = ~(np.isfinite(first) & np.isfinite(second))
    first[bad] = second[bad] = np.nan
    return first, second


def no_grid(title: str, what: str) -> GeodesyError:
    """The error for asking ``what`` of a geographic CRS."""
    return GeodesyError(
        f"{what} needs a map grid, but {title} is longitude and latitude.",
        "project the data to your own grid first, with .geodesy.to_crs()",
        "name your own grid with --to-crs",
    )


def require_grid(chart: Chart, what: str) -> None:
    """Raise unless the chart is a map grid. ``what`` names the thing that needs one."""
    if chart.geographic:
        raise no_grid(chart.title, what)


def axes_of(crs: pyproj.CRS) -> GridAxes:
    """The directions and the unit of stored x and y.

    Only north-east order is swapped. The unit is in metres, or for angles in degrees.
    """
    first, second = crs.axis_info[:2]
    x_axis = _DIRECTIONS.get(first.direction)
    y_axis = _DIRECTIONS.get(second.direction)
    unit = first.unit_conversion_factor
    if crs.is_geographic:
        unit = in_degrees(1.0, unit)
    # Polar grids name both axes "north" or both "south", along different meridians.
    if x_axis is None or y_axis is None or x_axis == y_axis or (x_axis, y_axis) == ((0, 1), (1, 0)):
        return GridAxes(unit=unit)
    return GridAxes(*x_axis, *y_axis, unit)
