"""The ellipsoid mapped onto a sphere through the Gauss-Krüger plane (Balcerzak and Panasiuk, 2003)."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from gkext.array_types import Floats, Pair
from gkext.ellipsoid import Ellipsoid
from gkext.lazy import cached_property
from gkext.numerics.arrays import signed, with_nan_from
from gkext.projections.formulas import Factors, Formulas
from gkext.projections.gauss_kruger import GaussKrugerFormulas
from gkext.projections.krueger_series import rectifying_radius


@dataclass(frozen=True, eq=False)
class SphereFactors(Factors):
    """``scale`` is the quotient ``mu_gk / mu_pm``."""

    mu_gk: Floats
    mu_pm: Floats


@dataclass(frozen=True)
class SphereMapFormulas(Formulas):
    """Gauss-Krüger, followed by the inverse of the sphere's transverse Mercator projection."""

    plane: GaussKrugerFormulas
    geographic = True

    @cached_property
    def radius(self) -> float:
        return rectifying_radius(self.plane.ellipsoid)

    @cached_property
    def _mercator(self) -> GaussKrugerFormulas:
        return GaussKrugerFormulas(lon_0=self.plane.lon_0, ellipsoid=Ellipsoid(self.radius, f=0))

    def forward(self, lon: Floats, lat: Floats) -> Pair:
        return self._mercator.inverse(*self.plane.forward(lon, lat))

    def inverse(self, x: Floats, y: Floats) -> Pair:
        return self.plane.inverse(*self._mercator.forward(x, y))

    def factors(self, lon: Floats, lat: Floats) -> SphereFactors:
        x, y = self.plane.forward(lon, lat)
        first = self.plane.factors(lon, lat)
        second = self._mercator.factors(*self._mercator.inverse(x, y))
        mu_pm = np.cosh(x / self.radius)
        scale = first.scale / mu_pm
        turn = signed(first.convergence - second.convergence)
        # At a pole, north is whichever meridian was named, on the sphere as on the ellipsoid.
        turn = np.where(np.abs(lat) == 90, with_nan_from(0.0, scale), turn)
        return SphereFactors(scale, turn, scale, scale, first.scale, mu_pm)
