"""Any method that we do not implement, computed by PROJ."""

from __future__ import annotations

import re
from dataclasses import dataclass, field, replace

import numpy as np
import pyproj

from gkext.array_types import Bools, Floats, Ints, Pair
from gkext.crs.chart import axes_of, no_grid
from gkext.crs.lonlat import LonLatFormulas, lonlat_formulas
from gkext.crs.parsing import area_of_use, geographic_base, horizontal
from gkext.crs.projection import CrsProjection
from gkext.ellipsoid import Ellipsoid, ellipsoid_of
from gkext.errors import Explanations, Fault, GeodesyError
from gkext.numerics.arrays import for_pyproj
from gkext.projections.formulas import Factors, Formulas, GridAxes
from gkext.projections.numerical import complex_plane, numerical_factors
from gkext.projections.regions import Box, middle

_SETTLED = 5e-9  # metres
_CLOSE = 1e-3
_EQUAL_AREA = re.compile(r"proj=(laea|aea|leac|cea|eqearth|sinu|bonne|moll|eck[246]|hammer)\b")


def transform(
    transformer: pyproj.Transformer, a: Floats, b: Floats, direction: str = "FORWARD"
) -> Pair:
    """The two transformed coordinates, with NaN where PROJ fails."""
    xx, yy = for_pyproj(a, b)
    first, second = np.array(transformer.transform(xx, yy, direction=direction))
    bad = ~(np.isfinite(first) & np.isfinite(second) & np.isfinite(a) & np.isfinite(b))
    first[bad] = second[bad] = np.nan
    return first, second


@dataclass(frozen=True)
class ProjFormulas(Formulas):
    """PROJ's forward formula defines it. The factors are differences of that on the true ellipsoid."""

    transformer: pyproj.Transformer  # from ``base``
    base: LonLatFormulas
    ellipsoid: Ellipsoid
    title: str
    metres: float  # in one unit of x and y
    axes: GridAxes = field()
    geographic: bool = field()  # a rotated pole
    equal_area: bool = False

    @property
    def explanations(self) -> Explanations:
        cause = (
            f"coordinates that PROJ's inverse and forward formulas for {self.title} do not agree on"
        )
        remedy = (
            "If they are within the map's domain, the fault is PROJ's and not the data's: go through "
            "GeoPandas' own to_crs. Otherwise check the CRS, the axis order and the unit"
        )
        return {Fault.DOMAIN: (cause, remedy)}

    def _call(self, a: Floats, b: Floats, direction: str) -> Pair:
        return transform(self.transformer, a, b, direction)

    def forward(self, lon: Floats, lat: Floats) -> Pair:
        return self._call(*self.base.forward(lon, lat), "FORWARD")

    def inverse(self, x: Floats, y: Floats) -> Pair:
        """PROJ's inverse, corrected until the forward formula gives the point back.

        Some of its inverses are series that stop at a millimetre, and most return something for
        a plane point that is the image of nothing.
        """
        lon, lat = np.full((2, len(x)), np.nan)
        best = np.full(len(x), _CLOSE)
        todo = np.arange(len(x))
        aim_x = x
        aim_y = y
        with np.errstate(all="ignore"):
            for _ in range(5):
                a, b = self._call(aim_x, aim_y, "INVERSE")
                back_x, back_y = self._call(a, b, "FORWARD")
                dx, dy = x[todo] - back_x, y[todo] - back_y
                dx[self._across_seam(a, b, x[todo], dx, dy)] = 0.0
                miss = np.hypot(dx, dy) * self.metres
                better = miss < best[todo]
                lon[todo[better]] = a[better]
                lat[todo[better]] = b[better]
                best[todo[better]] = miss[better]
                again = (miss > _SETTLED) & (miss < 1e3)
                if not again.any():
                    break
                todo = todo[again]
                aim_x = (aim_x + dx)[again]
                aim_y = (aim_y + dy)[again]
        return self.base.inverse(lon, lat)

    def _across_seam(self, lon: Floats, lat: Floats, x: Floats, dx: Floats, dy: Floats) -> Ints:
        """The sound points among those that came back on the other side of the map."""
        is_far_in_x = np.abs(dx) * self.metres > 1e3
        is_near_in_y = np.abs(dy) * self.metres < 1
        jumped = np.flatnonzero(is_far_in_x & is_near_in_y)
        if not len(jumped):
            return jumped
        lon, lat, x, dx = lon[jumped], lat[jumped], x[jumped], dx[jumped]

        def lands(at_lon: Floats, at_lat: Floats, target: Floats) -> Bools:
            at_x, _ = self._call(at_lon, at_lat, "FORWARD")
            return np.abs(at_x - target) * self.metres < _CLOSE

        on_seam = lands(lon - 1e-9, lat, x) | lands(lon + 1e-9, lat, x)
        # A cylinder, where x does not depend on latitude, simply repeats past its seam.
        equator = np.zeros_like(lat)
        cylinder = lands(lon, equator, x - dx) & lands(lon, equator + 45, x - dx)
        return jumped[on_seam | cylinder]

    def factors(self, lon: Floats, lat: Floats) -> Factors:
        if self.geographic:
            raise no_grid(self.title, "A scale or a convergence")
        return numerical_factors(self.plane, self.ellipsoid, lon, lat)

    def plane(self, lon: Floats, lat: Floats) -> np.ndarray:
        """Easting + i·northing in metres."""
        return complex_plane(self.axes, *self.forward(lon, lat))


class ProjBacked(CrsProjection):
    engine = "proj"


def proj_backed(crs: pyproj.CRS) -> ProjBacked:
    """The `Projection` of a CRS that PROJ computes for us."""
    plain = horizontal(crs)
    base = geographic_base(plain)
    ellipsoid = ellipsoid_of(base)
    try:
        transformer = pyproj.Transformer.from_crs(base, plain, always_xy=True)
    except pyproj.exceptions.ProjError as error:
        raise GeodesyError(
            f"Neither gkext nor PROJ can compute {crs.name}. If it stands for a family of zones, "
            "give the CRS of one zone."
        ) from error
    unit = plain.axis_info[0].unit_conversion_factor
    formulas = ProjFormulas(
        transformer=transformer,
        base=lonlat_formulas(base),
        ellipsoid=ellipsoid,
        title=crs.name,
        metres=unit * ellipsoid.a if plain.is_geographic else unit,
        axes=axes_of(plain),
        geographic=plain.is_geographic,
    )
    region = area_of_use(crs)
    if region is not None and not plain.is_geographic:
        formulas = _oriented(formulas, region)
    return ProjBacked(crs, ellipsoid, replace(formulas, equal_area=_keeps_areas(formulas, region)))


def _keeps_areas(formulas: ProjFormulas, region: Box | None) -> bool:
    """Whether the projection is equal-area on the CRS's own ellipsoid.

    PROJ computes some equal-area projections on a sphere whatever the CRS says, so it is measured.
    """
    if not _EQUAL_AREA.search(formulas.transformer.definition) or formulas.geographic:
        return False
    lon, lat = middle(region or (0, 0, 20, 60))
    latitudes = np.clip(lat, -70, 70) + np.array([-9.0, 1, 11])
    scale = formulas.scale(np.full(3, lon + 1.0), latitudes)
    return bool((np.abs(scale - 1) < 1e-9).all())


def _oriented(formulas: ProjFormulas, region: Box) -> ProjFormulas:
    """The formulas, with their axes exchanged if they are mirrored. Polar and oblique grids name theirs
    loosely.
    """
    lon, lat = middle(region)
    here, east, north = formulas.plane(lon + np.array([0, 1e-3, 0]), lat + np.array([0, 0, 1e-3]))
    if not ((east - here).conjugate() * (north - here)).imag < 0:
        return formulas
    axes = formulas.axes
    mirrored = GridAxes(axes.y_east, axes.y_north, axes.x_east, axes.x_north, axes.unit)
    return replace(formulas, axes=mirrored)
