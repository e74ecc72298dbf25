"""The interface that everything else is written on: forward, inverse and factors.

Each comes in three layers. ``forward`` checks its input and raises. ``_forward`` is the formula
that a built-in class supplies: flat arrays, and NaN for what it cannot do. ``_to_plane`` is what
the rest of the package calls: the formula, or a user's override of ``forward`` where there is one.
"""

from __future__ import annotations

from typing import Any

import numpy as np
import pyproj
from numpy.typing import ArrayLike

from gkext.ellipsoid import Ellipsoid, as_ellipsoid
from gkext.errors import (
    Bools,
    Explanations,
    Fault,
    Faults,
    Floats,
    GeodesyError,
    choose,
    flag,
    raise_for,
)
from gkext.lazy import cached_property
from gkext.numerics.arrays import as_floats, flat_pair, has_nan, shaped
from gkext.projections.differences import numerical_factors
from gkext.projections.factors import Factors
from gkext.projections.frame import Frame
from gkext.projections.latitudes import MAX_LONGITUDE, on_globe
from gkext.projections.newton import NewtonInverse
from gkext.projections.regions import Box, area_of_use, encloses, inside

FAR_DEGREES = 5.0
Pair = tuple[Floats, Floats]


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
    >>> pl92 = gkext.get_projection(2180)
    >>> x, y = pl92.forward(21.0, 52.0)
    >>> print(f"{x:.3f} {y:.3f} {pl92.factors(21.0, 52.0).scale:.8f}")
    637253.161 461197.243 0.99953134
    """

    ellipsoid: Ellipsoid = Ellipsoid("GRS80")
    crs: pyproj.CRS | None = None
    engine: str = "gkext"
    bounds: Box = (-180, -90, 180, 90)

    _frame = Frame()
    _analytic = False  # the factors are exact and cheap
    _geographic = False  # x and y are angles
    _has_datum = False  # False for a projection built by hand
    _explanations: Explanations | None = None

    def __init__(self, ellipsoid: Ellipsoid | str | None = None) -> None:
        self.ellipsoid = as_ellipsoid(self.ellipsoid if ellipsoid is None else ellipsoid)

    def forward(self, lon: ArrayLike, lat: ArrayLike, *, errors: str = "raise") -> Pair:
        """x and y from longitude and latitude in degrees.

        NaN gives NaN. A point outside the domain raises `GeodesyError`, or gives NaN with
        ``errors="coerce"``.
        """
        a, b, shape = flat_pair(lon, lat, ("lon", "lat"))
        x, y = self._forward(a, b)
        self._check(a, b, x, errors, angles=True)
        return shaped(x, shape), shaped(y, shape)

    def inverse(self, x: ArrayLike, y: ArrayLike, *, errors: str = "raise") -> Pair:
        """Longitude and latitude in degrees from x and y. Bad points are treated as in `forward`."""
        a, b, shape = flat_pair(x, y, ("x", "y"))
        lon, lat = self._inverse(a, b)
        self._check(a, b, lon, errors, angles=False)
        return shaped(lon, shape), shaped(lat, shape)

    def factors(self, lon: ArrayLike, lat: ArrayLike, *, errors: str = "raise") -> Factors:
        """Scale and convergence at a longitude and latitude. Bad points are treated as in `forward`."""
        a, b, shape = flat_pair(lon, lat, ("lon", "lat"))
        f = self._factors(a, b)
        self._check(a, b, f.scale, errors, angles=True)
        return type(f)(**{name: shaped(values, shape) for name, values in vars(f).items()})

    def __repr__(self) -> str:
        return f"<{type(self).__name__}: {self._title}>"

    def _forward(self, lon: Floats, lat: Floats) -> Pair:
        raise GeodesyError(f"{type(self).__name__} must define forward(self, lon, lat).")

    def _inverse(self, x: Floats, y: Floats) -> Pair:
        with np.errstate(all="ignore"):
            east, north = self._frame.to_grid(x, y)
            return self._newton(east + 1j * north)

    @cached_property
    def _newton(self) -> NewtonInverse:
        centre = float(getattr(self, "lon_0", 15)), float(getattr(self, "lat_0", 45))
        return NewtonInverse(self._complex_plane, self.bounds, centre, type(self).__name__)

    def _factors(self, lon: Floats, lat: Floats) -> Factors:
        return numerical_factors(self._complex_plane, self._shape, lon, lat)

    def _to_plane(self, lon: Floats, lat: Floats) -> Pair:
        if not self._overrides("forward"):
            return self._forward(lon, lat)
        return _users(self.forward, lon, lat, on_globe.py_func(lon, lat))  # type: ignore[attr-defined]

    def _to_ellipsoid(self, x: Floats, y: Floats) -> Pair:
        if not self._overrides("inverse"):
            return self._inverse(x, y)
        return _users(self.inverse, x, y, np.isfinite(x) & np.isfinite(y))

    def _distortion(self, lon: Floats, lat: Floats) -> Factors:
        if not self._overrides("factors"):
            return self._factors(lon, lat)
        f = self.factors(lon, lat)
        axes = (getattr(f, name, f.scale) for name in ("scale_min", "scale_max"))
        return Factors(
            *(as_floats(v, "factors") + 0 * lon for v in (f.scale, f.convergence, *axes))
        )

    def _overrides(self, name: str) -> bool:
        return getattr(getattr(self, name), "__func__", None) is not _PUBLIC[name]

    def _complex_plane(self, lon: Floats, lat: Floats) -> np.ndarray:
        east, north = self._frame.to_grid(*self._to_plane(lon, lat))
        return east + 1j * north

    def _check(self, a: Floats, b: Floats, result: Floats, errors: str, angles: bool) -> None:
        if choose("errors", errors, ("raise", "coerce")) == "raise" and has_nan(result):
            faults = self._faults(a, b, result, angles=angles)
            raise_for(faults, errors, None, self._explanations)

    def _faults(self, a: Floats, b: Floats, result: Floats, *, angles: bool = False) -> Faults:
        """Why ``result`` is NaN at the points (a, b). Missing input is no fault."""
        faults = np.zeros(len(a), np.uint8)
        if has_nan(result):
            flag(faults, np.isnan(result) & ~np.isnan(a) & ~np.isnan(b), Fault.DOMAIN)
            if angles or self._geographic:
                degrees = 1.0 if angles else self._frame.unit
                flag(faults, np.abs(a) * degrees > MAX_LONGITUDE, Fault.LONGITUDE)
                flag(faults, np.isnan(result) & (np.abs(b) * degrees > 90), Fault.LATITUDE)
            flag(faults, np.isinf(a) | np.isinf(b), Fault.NON_FINITE)
        return faults

    def _locate(self, x: Floats, y: Floats) -> tuple[Floats, Floats, Faults]:
        """Longitude, latitude and what is wrong with each point."""
        lon, lat = self._to_ellipsoid(x, y)
        faults = self._faults(x, y, lon)
        self._flag_far(faults, lon, lat)
        return lon, lat, faults

    def _place(self, lon: Floats, lat: Floats) -> tuple[Floats, Floats, Faults]:
        """x, y and what is wrong with each point."""
        x, y = self._to_plane(lon, lat)
        faults = self._faults(lon, lat, x, angles=True)
        self._flag_far(faults, lon, lat)
        return x, y, faults

    def _flag_far(self, faults: Faults, lon: Floats, lat: Floats) -> None:
        if self._region is not None and not encloses(self._region, lon, lat, FAR_DEGREES):
            far = ~inside(self._region, lon, lat, FAR_DEGREES) & ~np.isnan(lon + lat)
            flag(faults, far, Fault.FAR)

    @cached_property
    def _region(self) -> Box | None:
        return area_of_use(self.crs) if self._has_datum and self.crs is not None else None

    @property
    def _shape(self) -> Ellipsoid:
        return as_ellipsoid(self.ellipsoid)  # a subclass may have set a name

    @property
    def _title(self) -> str:
        crs = self.crs
        return (
            crs.name
            if isinstance(crs, pyproj.CRS) and crs.name != "unknown"
            else type(self).__name__
        )


_PUBLIC = {name: vars(Projection)[name] for name in ("forward", "inverse", "factors")}


def _users(method: Any, a: Floats, b: Floats, usable: Bools) -> Pair:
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
