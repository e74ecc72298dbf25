"""The public `Projection`: checked input, errors for bad points, and users' own subclasses."""

from __future__ import annotations

import numpy as np
import pyproj
from numpy.typing import ArrayLike

from gkext.argument_types import OnError
from gkext.array_types import Floats, Pair
from gkext.crs.chart import Chart, SubclassFormulas
from gkext.crs.parsing import shortest_name
from gkext.ellipsoid import Ellipsoid, as_ellipsoid
from gkext.errors import GeodesyError, choose, raise_for
from gkext.lazy import cached_property
from gkext.numerics.arrays import flat_pair, has_nan, shaped
from gkext.projections.formulas import Factors, Formulas
from gkext.projections.numerical import (
    NewtonInverse,
    complex_plane,
    newton_inverse,
    numerical_factors,
)
from gkext.projections.regions import Box

_NO_FORMULAS = Formulas()


class Projection:
    """A map projection, on arrays.

    Longitudes are degrees east of Greenwich on the projection's own datum. x and y are what
    GeoPandas stores for the CRS, in the CRS's unit.

    For a projection of your own, subclass this and define ``forward(self, lon, lat)`` on arrays,
    giving easting and northing in metres. The inverse (to 0.1 µm), the factors (to 10⁻¹⁰), areas
    and reductions then follow numerically, wherever the formula is smooth.

    Attributes
    ----------
    ellipsoid : Ellipsoid
    crs : pyproj.CRS or None
    engine : str
        ``"gkext"``, or ``"proj"`` for a method that PROJ computes for us.
    bounds : (west, south, east, north)
        Where a subclass's numerical inverse looks, in degrees. Set it if the formula holds only
        in one region.

    Examples
    --------
    >>> import gkext
    >>> pl92 = gkext.get_projection(2180)
    >>> x, y = pl92.forward(21.0, 52.0)
    >>> print(f"{x:.3f} {y:.3f} {pl92.factors(21.0, 52.0).scale:.8f}")
    637253.161 461197.243 0.99953134
    """

    ellipsoid: Ellipsoid = Ellipsoid("GRS80")
    crs: pyproj.CRS | None = None
    engine: str = "gkext"
    bounds: Box = (-180, -90, 180, 90)

    _formulas: Formulas = _NO_FORMULAS
    _has_datum = False
    _cached_chart: Chart | None = None

    def __init__(self, ellipsoid: Ellipsoid | str | None = None) -> None:
        self.ellipsoid = as_ellipsoid(self.ellipsoid if ellipsoid is None else ellipsoid)

    def forward(self, lon: ArrayLike, lat: ArrayLike, *, errors: OnError = "raise") -> Pair:
        """x and y from longitude and latitude in degrees.

        NaN gives NaN. A point outside the domain raises `GeodesyError`, or gives NaN with
        ``errors="coerce"``.
        """
        a, b, shape = flat_pair(lon, lat, ("lon", "lat"))
        if self._formulas is _NO_FORMULAS:
            raise GeodesyError(f"{type(self).__name__} must define forward(self, lon, lat).")
        x, y = self._formulas.forward(a, b)
        self._check(a, b, x, errors, angles=True)
        return shaped(x, shape), shaped(y, shape)

    def inverse(self, x: ArrayLike, y: ArrayLike, *, errors: OnError = "raise") -> Pair:
        """Longitude and latitude in degrees from x and y. Bad points are treated as in `forward`."""
        a, b, shape = flat_pair(x, y, ("x", "y"))
        if self._has_formula("inverse"):
            lon, lat = self._formulas.inverse(a, b)
        else:
            with np.errstate(all="ignore"):
                east, north = self._formulas.axes.to_grid(a, b)
                lon, lat = self._newton(east + 1j * north)
        self._check(a, b, lon, errors, angles=False)
        return shaped(lon, shape), shaped(lat, shape)

    def factors(self, lon: ArrayLike, lat: ArrayLike, *, errors: OnError = "raise") -> Factors:
        """Scale and convergence at a longitude and latitude. Bad points are treated as in `forward`."""
        a, b, shape = flat_pair(lon, lat, ("lon", "lat"))
        if self._has_formula("factors"):
            f = self._formulas.factors(a, b)
        else:
            f = numerical_factors(self._complex_plane, self.__chart__.ellipsoid, a, b)
        self._check(a, b, f.scale, errors, angles=True)
        return type(f)(**{name: shaped(values, shape) for name, values in vars(f).items()})

    def __repr__(self) -> str:
        return f"<{type(self).__name__}: {self.__chart__.title}>"

    @property
    def __chart__(self) -> Chart:
        """The package's own view of this projection, under a name that no subclass will use."""
        chart = self._cached_chart
        if chart is None or chart.projection is not self:  # a copy has the original's
            is_plain = self._formulas is not _NO_FORMULAS and not self._overridden
            subclass = None if is_plain else SubclassFormulas(self, self._overridden)
            chart = Chart(self, self._formulas, self._has_datum, subclass)
            vars(self)["_cached_chart"] = chart  # a subclass may be frozen
        return chart

    @cached_property
    def _overridden(self) -> frozenset[str]:
        """The operations that a user's subclass defines itself."""
        found = {name: getattr(getattr(self, name), "__func__", None) for name in _OPERATIONS}
        return frozenset(name for name, ours in _OPERATIONS.items() if found[name] is not ours)

    def _has_formula(self, operation: str) -> bool:
        """Whether our formula applies. Ours do not describe a subclass's own ``forward``, unless through
        super().
        """
        fits = "forward" not in self._overridden or operation in self._overridden
        return fits and self._formulas is not _NO_FORMULAS

    def _complex_plane(self, lon: Floats, lat: Floats) -> np.ndarray:
        chart = self.__chart__
        return complex_plane(chart.axes, *chart.forward(lon, lat))

    @cached_property
    def _newton(self) -> NewtonInverse:
        centre = float(getattr(self, "lon_0", 15)), float(getattr(self, "lat_0", 45))
        return newton_inverse(self._complex_plane, self.bounds, centre, type(self).__name__)

    def _check(self, a: Floats, b: Floats, result: Floats, errors: str, angles: bool) -> None:
        if choose("errors", errors, ("raise", "coerce")) == "raise" and has_nan(result):
            chart = self.__chart__
            raise_for(chart.faults(a, b, result, angles=angles), errors, None, chart.explanations)


_OPERATIONS = {name: vars(Projection)[name] for name in ("forward", "inverse", "factors")}


class CrsProjection(Projection):
    """The projection of a CRS that has no public class of its own."""

    _has_datum = True

    def __init__(self, crs: pyproj.CRS, ellipsoid: Ellipsoid, formulas: Formulas) -> None:
        self.crs = crs
        self.ellipsoid = ellipsoid
        self._formulas = formulas

    def __repr__(self) -> str:
        assert self.crs is not None
        return call_for(self.crs)


def call_for(crs: pyproj.CRS) -> str:
    """The call that gives this CRS's projection."""
    return f"get_projection({shortest_name(crs)!r})"
