"""The ellipsoid mapped onto a sphere through the Gauss-Krüger plane (Balcerzak and Panasiuk, 2003)."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from gkext.ellipsoid import Ellipsoid
from gkext.errors import Floats
from gkext.numerics.angles import signed
from gkext.projections.base import Pair, Projection
from gkext.projections.factors import Factors
from gkext.projections.gauss_kruger import GaussKruger
from gkext.projections.krueger_series import rectifying_radius


@dataclass(frozen=True, eq=False)
class SphereFactors(Factors):
    """``scale`` is the quotient ``mu_gk / mu_pm``."""

    mu_gk: Floats
    mu_pm: Floats


class GaussKrugerSphere(Projection):
    """The conformal map of the ellipsoid onto a sphere that keeps the central meridian's length.

    It is Gauss-Krüger followed by the inverse of the sphere's transverse Mercator projection.
    ``forward`` and ``inverse`` take and give longitude and latitude, and in ``project`` and
    ``unproject`` the sphere's are called x and y. Two lenses of the sphere, 90° east and west of
    the central meridian, are the image of nothing.

    The factors also hold ``mu_gk``, the Gauss-Krüger scale, and ``mu_pm``, the transverse
    Mercator's. ``scale`` is their quotient.

    Parameters
    ----------
    lon_0 : float
        The central meridian, in degrees.
    ellipsoid : str or Ellipsoid

    Attributes
    ----------
    radius : float
        The sphere's, in metres.

    Examples
    --------
    >>> sphere = gkext.GaussKrugerSphere(0)
    >>> f = sphere.factors(10, 50)
    >>> print("{:.4f} {:.4f}".format(*sphere.forward(10, 50)), f"{f.mu_gk:.7f} {f.mu_pm:.7f}")
    10.0069 49.8584 1.0063052 1.0063343
    """

    _geographic = True

    def __init__(self, lon_0: float, *, ellipsoid: Ellipsoid | str = "GRS80") -> None:
        self._plane = GaussKruger(lon_0, ellipsoid=ellipsoid)
        self.lon_0, self.ellipsoid = self._plane.lon_0, self._plane.ellipsoid
        self.radius = rectifying_radius(self.ellipsoid)
        self._mercator = GaussKruger(lon_0, ellipsoid=Ellipsoid(self.radius, f=0))

    def _forward(self, lon: Floats, lat: Floats) -> Pair:
        return self._mercator._inverse(*self._plane._forward(lon, lat))

    def _inverse(self, x: Floats, y: Floats) -> Pair:
        return self._plane._inverse(*self._mercator._forward(x, y))

    def _factors(self, lon: Floats, lat: Floats) -> SphereFactors:
        x, y = self._plane._forward(lon, lat)
        first = self._plane._factors(lon, lat)
        second = self._mercator._factors(*self._mercator._inverse(x, y))
        mu_pm = np.cosh(x / self.radius)
        scale = first.scale / mu_pm
        # At a pole, north is whichever meridian was named, on the sphere as on the ellipsoid.
        turn = np.where(
            np.abs(lat) == 90, 0 * scale, signed(first.convergence - second.convergence)
        )
        return SphereFactors(scale, turn, scale, scale, first.scale, mu_pm)
