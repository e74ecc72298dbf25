"""Any method that we do not implement, computed by PROJ."""

from __future__ import annotations

import numpy as np
import pyproj

from gkext.errors import Bools, Floats, GeodesyError, Ints
from gkext.numerics.arrays import for_pyproj
from gkext.projections.base import Pair, Projection
from gkext.projections.crs import geographic_base, horizontal, in_degrees
from gkext.projections.factors import Factors
from gkext.projections.frame import Frame, frame_of
from gkext.projections.lonlat import LonLat, no_grid
from gkext.projections.regions import middle

_SETTLED = 5e-9  # metres
_CLOSE = 1e-3


def transform(
    transformer: pyproj.Transformer, a: Floats, b: Floats, direction: str = "FORWARD"
) -> Pair:
    """With NaN where PROJ fails."""
    xx, yy = for_pyproj(a, b)
    first, second = np.array(transformer.transform(xx, yy, direction=direction))
    bad = ~(np.isfinite(first) & np.isfinite(second) & np.isfinite(a) & np.isfinite(b))
    first[bad] = second[bad] = np.nan
    return first, second


class ProjBacked(Projection):
    """PROJ's forward formula defines it. The factors are differences of that on the true ellipsoid."""

    engine = "proj"
    _has_datum = True

    def __init__(self, crs: pyproj.CRS) -> None:
        plain = horizontal(crs)
        self._base = LonLat(geographic_base(plain))
        self.crs, self.ellipsoid = crs, self._base.ellipsoid
        self._frame = frame_of(plain)
        self._metres = self._frame.unit
        self._geographic = plain.is_geographic  # a rotated pole
        if self._geographic:
            self._frame = self._frame._replace(unit=in_degrees(1.0, self._frame.unit))
            self._metres *= self.ellipsoid.a
        try:
            self._transformer = pyproj.Transformer.from_crs(self._base.crs, plain, always_xy=True)
        except pyproj.exceptions.ProjError as error:
            raise GeodesyError(
                f"Neither gkext nor PROJ can compute {crs.name}. If it stands for a family of zones, "
                "give the CRS of one zone."
            ) from error
        if self._region is not None and not self._geographic:
            self._orient()

    def _orient(self) -> None:
        """Polar and oblique grids name their axes loosely, so see whether the frame is mirrored."""
        assert self._region is not None
        lon, lat = middle(self._region)
        z = self._complex_plane(lon + np.array([0, 1e-3, 0]), lat + np.array([0, 0, 1e-3]))
        if ((z[1] - z[0]).conjugate() * (z[2] - z[0])).imag < 0:
            f = self._frame
            self._frame = Frame(f.y_east, f.y_north, f.x_east, f.x_north, f.unit)

    def _call(self, a: Floats, b: Floats, direction: str) -> Pair:
        return transform(self._transformer, a, b, direction)

    def _forward(self, lon: Floats, lat: Floats) -> Pair:
        return self._call(*self._base._forward(lon, lat), "FORWARD")

    def _inverse(self, x: Floats, y: Floats) -> Pair:
        """PROJ's inverse, corrected until the forward formula gives the point back.

        Some of its inverses are series that stop at a millimetre, and most return something for
        a plane point that is the image of nothing.
        """
        lon, lat = np.full((2, len(x)), np.nan)
        best = np.full(len(x), _CLOSE)
        todo, aim_x, aim_y = np.arange(len(x)), x, y
        with np.errstate(all="ignore"):
            for _ in range(5):
                a, b = self._call(aim_x, aim_y, "INVERSE")
                back_x, back_y = self._call(a, b, "FORWARD")
                dx, dy = x[todo] - back_x, y[todo] - back_y
                dx[self._across_seam(a, b, x[todo], dx, dy)] = 0.0
                miss = np.hypot(dx, dy) * self._metres
                better = miss < best[todo]
                lon[todo[better]], lat[todo[better]], best[todo[better]] = (
                    a[better],
                    b[better],
                    miss[better],
                )
                again = (miss > _SETTLED) & (miss < 1e3)
                if not again.any():
                    break
                todo, aim_x, aim_y = todo[again], (aim_x + dx)[again], (aim_y + dy)[again]
        return self._base._inverse(lon, lat)

    def _across_seam(self, lon: Floats, lat: Floats, x: Floats, dx: Floats, dy: Floats) -> Ints:
        """The sound points among those that came back on the other side of the map."""
        jumped = np.flatnonzero((np.abs(dx) * self._metres > 1e3) & (np.abs(dy) * self._metres < 1))
        if not len(jumped):
            return jumped
        lon, lat, x, dx = lon[jumped], lat[jumped], x[jumped], dx[jumped]

        def lands(at_lon: Floats, at_lat: Floats, target: Floats) -> Bools:
            return np.abs(self._call(at_lon, at_lat, "FORWARD")[0] - target) * self._metres < _CLOSE

        on_seam = lands(lon - 1e-9, lat, x) | lands(lon + 1e-9, lat, x)
        # A cylinder, where x does not depend on latitude, simply repeats past its seam.
        cylinder = lands(lon, 0 * lat, x - dx) & lands(lon, 0 * lat + 45, x - dx)
        return jumped[on_seam | cylinder]

    def _factors(self, lon: Floats, lat: Floats) -> Factors:
        if self._geographic:
            raise no_grid(self, "A scale or a convergence")
        return super()._factors(lon, lat)
