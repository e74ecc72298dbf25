"""The Gauss-Krüger, or transverse Mercator, projection: Krüger's series, or else the exact form."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from gkext.array_types import Floats, Pair
from gkext.errors import Explanations, Fault
from gkext.lazy import cached_property
from gkext.numerics.arrays import has_nan
from gkext.numerics.threads import elementwise
from gkext.projections import krueger_exact, krueger_series
from gkext.projections.formulas import (
    NATURAL_ORIGIN,
    CompiledFormulas,
    GridAxes,
    Kernels,
    Method,
    Placement,
)

_BEYOND_SERIES = {
    Fault.DOMAIN: (
        "coordinates beyond the series' domain",
        "build the projection with the method 'auto'",
    )
}


@dataclass(frozen=True, kw_only=True)
class GaussKrugerFormulas(CompiledFormulas):
    # The plain one, that with a third axis, and the south orientated
    variants = tuple(
        Method(code, "Transverse Mercator", NATURAL_ORIGIN) for code in (9807, 1111, 9808)
    )
    kernels = Kernels(krueger_series.forward, krueger_series.inverse, krueger_series.factors)

    method: str = "auto"

    @cached_property
    def constants(self) -> krueger_series.Constants:
        return krueger_series.constants(self.ellipsoid, self.lon_0, self.k_0)

    @cached_property
    def northing_at_origin(self) -> float:
        if not self.lat_0:
            return 0.0
        origin = np.array([self.lon_0]), np.array([self.lat_0])
        _, north = super()._run("forward", *origin, Placement(GridAxes(), 0.0, 0.0))
        return float(north[0])

    @property
    def explanations(self) -> Explanations | None:
        return _BEYOND_SERIES if self.method == "series" else None

    @cached_property
    def _exact_constants(self) -> krueger_exact.Constants:
        return krueger_exact.constants(self.ellipsoid, self.lon_0, self.k_0)

    def _run_exactly(self, operation: str, a: Floats, b: Floats, *placement: Placement) -> Pair:
        kernel = getattr(krueger_exact, operation)
        first, second = elementwise(kernel, (self._exact_constants, *placement), (a, b), 2)
        return first, second

    def _run(self, operation: str, a: Floats, b: Floats, *placement: Placement) -> Pair:
        on_sphere = self.ellipsoid.f < 1e-20  # where the series has no error
        if self.method == "exact" and not on_sphere:
            return self._run_exactly(operation, a, b, *placement)
        first, second = super()._run(operation, a, b, *placement)
        if self.method == "auto" and not on_sphere and has_nan(first):
            far = np.flatnonzero(np.isnan(first) & np.isfinite(a) & np.isfinite(b))
            if len(far):
                first[far], second[far] = self._run_exactly(operation, a[far], b[far], *placement)
        return first, second
