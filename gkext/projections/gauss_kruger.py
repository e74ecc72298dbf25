"""The Gauss-Krüger, or transverse Mercator, projection."""

from __future__ import annotations

from typing import Any

import numpy as np

from gkext.ellipsoid import Ellipsoid
from gkext.errors import Fault, Floats, choose
from gkext.lazy import cached_property
from gkext.numerics.arrays import has_nan
from gkext.numerics.threads import elementwise
from gkext.projections import krueger_exact, krueger_series
from gkext.projections.builtin import BuiltIn, Kernels
from gkext.projections.frame import Frame, Placement


class GaussKruger(BuiltIn):
    """The Gauss-Krüger (transverse Mercator) projection.

    Parameters
    ----------
    lon_0 : float
        The central meridian, in degrees east of Greenwich.
    k_0 : float
        The scale along it.
    lat_0 : float
        The latitude, in degrees, from which northings count.
    x_0, y_0 : float
        False easting and northing in metres.
    ellipsoid : str or Ellipsoid, default "GRS80"
    method : {"auto", "series", "exact"}
        Krüger's series is the faster, and refuses points over 36° of arc from the central
        meridian. The exact form covers the whole ellipsoid. "auto" picks for each point.
        All are good to 20 nm.
    datum : CRS, optional
        A geographic CRS that supplies the ellipsoid and lets `to_crs` shift datums.

    Examples
    --------
    >>> zone = gkext.GaussKruger(19, k_0=0.9993, x_0=500_000, y_0=-5_300_000)
    >>> print("{:.3f} {:.3f}".format(*zone.forward(21, 52)))
    637253.161 461197.243
    """

    _epsg_method = (9807, "Transverse Mercator")
    _kernels = Kernels(krueger_series.forward, krueger_series.inverse, krueger_series.factors)

    def __init__(
        self,
        lon_0: float,
        *,
        k_0: float = 1,
        lat_0: float = 0,
        x_0: float = 0,
        y_0: float = 0,
        ellipsoid: Ellipsoid | str | None = None,
        method: str = "auto",
        datum: Any = None,
    ) -> None:
        self.method = choose("method", method, ("auto", "series", "exact"))
        if method == "series":
            self._explanations = {
                Fault.DOMAIN: ("coordinates beyond the series' domain", 'Use method="auto"')
            }
        self._define(ellipsoid, datum, lon_0=lon_0, lat_0=lat_0, k_0=k_0, x_0=x_0, y_0=y_0)
        self._constants = krueger_series.series(self.ellipsoid, self.lon_0, self.k_0)
        if self.lat_0:
            origin = np.array([self.lon_0]), np.array([self.lat_0])
            unplaced = (self._constants, Placement(Frame(), 0.0, 0.0))
            self._northing_at_origin = float(
                elementwise(krueger_series.forward, unplaced, origin, 2)[1][0]
            )

    @cached_property
    def _exact(self) -> krueger_exact.Exact:
        return krueger_exact.exact(self.ellipsoid, self.lon_0, self.k_0)

    def _run(self, job: str, a: Floats, b: Floats, *placement: Placement) -> list[Floats]:
        def exactly(a: Floats, b: Floats) -> list[Floats]:
            return elementwise(getattr(krueger_exact, job), (self._exact, *placement), (a, b), 2)

        on_sphere = self.ellipsoid.f < 1e-20  # where the series has no error
        if self.method == "exact" and not on_sphere:
            return exactly(a, b)
        first, second = super()._run(job, a, b, *placement)
        if self.method == "auto" and not on_sphere and has_nan(first):
            rest = np.flatnonzero(np.isnan(first) & np.isfinite(a) & np.isfinite(b))
            if len(rest):
                first[rest], second[rest] = exactly(a[rest], b[rest])
        return [first, second]
