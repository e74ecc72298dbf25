"""The ellipsoid of revolution and its radii of curvature."""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import cache
from math import sqrt
from typing import Any

import numpy as np
import pyproj
from numpy.typing import ArrayLike

from gkext.array_types import Floats
from gkext.errors import GeodesyError, listing, number
from gkext.geodesics import solve_inverse

# The series in the kernels keep their accuracy up to here. The Earth has about 1/300.
MAX_FLATTENING = 1 / 150


@dataclass(frozen=True, init=False)
class Ellipsoid:
    """An oblate ellipsoid of revolution, or a sphere.

    Parameters
    ----------
    a : str or float
        A PROJ name such as ``"GRS80"``, ``"bessel"`` or ``"krass"``, or the equatorial
        semi-axis in metres.
    b, f, rf : float, optional
        With a numeric ``a``, exactly one of the polar semi-axis in metres, the flattening
        (at most 1/150) and its reciprocal.

    Examples
    --------
    >>> import gkext
    >>> round(gkext.Ellipsoid("GRS80").b, 4)
    6356752.3141
    >>> gkext.Ellipsoid(6378245, rf=298.3) == gkext.Ellipsoid("krass")
    True
    """

    a: float
    f: float
    name: str = field(compare=False)

    def __init__(
        self,
        a: str | float = "GRS80",
        b: float | None = None,
        *,
        f: float | None = None,
        rf: float | None = None,
    ) -> None:
        name = ""
        if isinstance(a, str) and (b, f, rf) == (None, None, None):
            name, axes = _look_up(a)
            a = axes["a"]
            b = axes.get("b")
            rf = axes.get("rf")
        major = number("The semi-major axis a, in metres,", a, 1e-3, 1e12)
        if sum(value is not None for value in (b, f, rf)) != 1:
            raise GeodesyError("An ellipsoid needs a and exactly one of b, f and rf.")
        if b is not None:
            f = (major - number("The semi-minor axis b", b)) / major
        elif rf is not None:
            f = 1 / rf if number("rf", rf) else 0.0  # a sphere's rf is written as 0
        flattening = number("The flattening f", f)
        if not 0 <= flattening <= MAX_FLATTENING:
            raise GeodesyError(
                f"This ellipsoid has a flattening of {flattening:.6g}, and gkext works from 0 to "
                "1/150. Check that b is a little less than a, and that f is not its reciprocal."
            )
        for key, value in {"a": major, "f": flattening, "name": name}.items():
            object.__setattr__(self, key, value)

    @property
    def b(self) -> float:
        """The polar semi-axis in metres."""
        return self.a * (1 - self.f)

    @property
    def e2(self) -> float:
        """The square of the first eccentricity."""
        return self.f * (2 - self.f)

    @property
    def e(self) -> float:
        """The first eccentricity."""
        return sqrt(self.e2)

    @property
    def n(self) -> float:
        """The third flattening, (a − b) / (a + b)."""
        return self.f / (2 - self.f)

    def meridian_radius(self, lat: ArrayLike) -> Floats:
        """M, the meridian's radius of curvature in metres, at latitudes in degrees."""
        return radii(self, _latitudes(lat))[0]

    def normal_radius(self, lat: ArrayLike) -> Floats:
        """N, the radius of curvature in the prime vertical in metres, at latitudes in degrees."""
        return radii(self, _latitudes(lat))[1]

    def mean_radius(self, lat: ArrayLike) -> Floats:
        """Gauss's mean radius √(MN) in metres, at latitudes in degrees."""
        return mean_radius(self, _latitudes(lat))

    def meridian_arc(self, lat: ArrayLike) -> Floats:
        """The metres along a meridian from the equator to latitudes in degrees. South is negative."""
        angles = _latitudes(lat)
        zeros = np.zeros(angles.size)
        _, _, lengths = solve_inverse(self, zeros, zeros, zeros, angles.ravel())
        return np.copysign(np.reshape(lengths, angles.shape), angles)


def _latitudes(lat: ArrayLike) -> Floats:
    angles = np.asarray(lat, float)
    if (np.abs(angles) > 90).any():
        raise GeodesyError("A latitude is beyond 90°. Give degrees, from −90 to 90.")
    return angles


@cache
def _look_up(name: str) -> tuple[str, dict[str, Any]]:
    known = pyproj.get_ellps_map()
    for key, axes in known.items():
        if key.lower() == name.lower().replace(" ", ""):
            return key, axes
    raise GeodesyError(f"Unknown ellipsoid {name!r}. PROJ's names are {listing(known, 99)}.")


def as_ellipsoid(value: Ellipsoid | str) -> Ellipsoid:
    """The ellipsoid itself, or the one with this PROJ name."""
    if isinstance(value, Ellipsoid):
        return value
    if isinstance(value, str):
        return Ellipsoid(value)
    raise GeodesyError(f"The ellipsoid must be a PROJ name or a gkext.Ellipsoid, not {value!r}.")


def as_argument(ellipsoid: Ellipsoid) -> str:
    """Python that gives the same figure: PROJ's name for it, or else its axis and flattening."""
    names = [name for name, axes in pyproj.get_ellps_map().items() if axes["a"] == ellipsoid.a]
    for name in sorted(names, key=lambda name: name != ellipsoid.name):
        if Ellipsoid(name).f == ellipsoid.f:
            return repr(name)
    return f"Ellipsoid(a={ellipsoid.a!r}, f={ellipsoid.f!r})"


def ellipsoid_of(crs: pyproj.CRS) -> Ellipsoid:
    """The ellipsoid of a geographic or projected CRS."""
    shape = crs.ellipsoid
    assert shape is not None  # callers have checked that the CRS is geographic or projected
    result = Ellipsoid(shape.semi_major_metre, rf=shape.inverse_flattening)
    object.__setattr__(result, "name", shape.name)
    return result


def radii(ellipsoid: Ellipsoid, lat: ArrayLike) -> tuple[Floats, Floats]:
    """The radii of curvature M (meridian) and N (prime vertical) at a latitude in degrees."""
    w2 = 1 - ellipsoid.e2 * np.sin(np.radians(lat)) ** 2
    normal = ellipsoid.a / np.sqrt(w2)
    return normal * (1 - ellipsoid.e2) / w2, normal


def mean_radius(ellipsoid: Ellipsoid, lat: ArrayLike) -> Floats:
    """Gauss's mean radius √(MN)."""
    meridian, normal = radii(ellipsoid, lat)
    return np.sqrt(meridian * normal)


def radius_towards(ellipsoid: Ellipsoid, lat: ArrayLike, azimuth: Floats) -> Floats:
    """Euler's radius of the normal section at an azimuth in degrees."""
    meridian, normal = radii(ellipsoid, lat)
    northward = np.cos(np.radians(azimuth)) ** 2
    return meridian * normal / (normal * northward + meridian * (1 - northward))


def elevation_factor(radius: Floats, height: Floats) -> Floats:
    """Ellipsoid length over ground length at a height above an ellipsoid of this radius."""
    return radius / (radius + height)
