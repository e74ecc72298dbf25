"""What our own projections share: running their kernels, and describing themselves as a CRS."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, ClassVar, NamedTuple

import pyproj

from gkext.ellipsoid import Ellipsoid, as_ellipsoid, ellipsoid_of
from gkext.errors import Floats, GeodesyError, number
from gkext.lazy import cached_property
from gkext.numerics.threads import elementwise
from gkext.projections.base import Pair, Projection
from gkext.projections.crs import geographic_base, horizontal, parse_crs, prime_meridian
from gkext.projections.factors import Factors, conformal
from gkext.projections.frame import Frame, Placement, frame_of

DEGREES, METRES, RATIO = "degree", "metre", "unity"


class Parameter(NamedTuple):
    """One of EPSG's projection parameters, and the keyword that takes it."""

    keyword: str
    code: int
    name: str
    unit: str
    low: float
    high: float
    sign: int = 1  # of EPSG's value against ours


NATURAL_ORIGIN = (
    Parameter("lat_0", 8801, "Latitude of natural origin", DEGREES, -90, 90),
    Parameter("lon_0", 8802, "Longitude of natural origin", DEGREES, -360, 360),
    Parameter("k_0", 8805, "Scale factor at natural origin", RATIO, 1e-9, 1e9),
    Parameter("x_0", 8806, "False easting", METRES, -1e9, 1e9),
    Parameter("y_0", 8807, "False northing", METRES, -1e9, 1e9),
)


class Kernels(NamedTuple):
    forward: Callable[..., None]
    inverse: Callable[..., None]
    factors: Callable[..., None]


class BuiltIn(Projection):
    """A conformal projection computed by three kernels from constants fixed at construction."""

    lon_0: float
    lat_0: float
    k_0: float
    x_0: float
    y_0: float

    _analytic = True
    _epsg_method: ClassVar[tuple[int, str]]
    _parameters: ClassVar[tuple[Parameter, ...]] = NATURAL_ORIGIN
    _kernels: ClassVar[Kernels]
    _constants: Any
    _northing_at_origin = 0.0  # what the formulas give at (lon_0, lat_0)

    def __init_subclass__(cls) -> None:
        """A subclass with its own ``forward`` is another projection, which our kernels do not describe."""
        if "forward" in vars(cls):
            cls._analytic = False
            for name in {"inverse", "factors"} - set(vars(cls)):
                setattr(cls, f"_{name}", getattr(Projection, f"_{name}"))

    def _define(self, ellipsoid: Ellipsoid | str | None, datum: Any, **values: float) -> None:
        for p in self._parameters:
            setattr(self, p.keyword, number(p.keyword, values[p.keyword], p.low, p.high))
        self._datum = None if datum is None else geographic_base(parse_crs(datum))
        self._has_datum = datum is not None
        if self._datum is None:
            self.ellipsoid = as_ellipsoid(type(self).ellipsoid if ellipsoid is None else ellipsoid)
            return
        self.ellipsoid = ellipsoid_of(self._datum)
        if ellipsoid is not None and abs(as_ellipsoid(ellipsoid).b - self.ellipsoid.b) > 1e-6:
            raise GeodesyError(
                f"The datum {self._datum.name} is on {self.ellipsoid.name}, not on {ellipsoid}. "
                "Leave out ellipsoid=."
            )

    def __setattr__(self, name: str, value: Any) -> None:
        # The constants are derived once, and get_projection hands the same object to everyone.
        fixed = name == "ellipsoid" or any(name == p.keyword for p in self._parameters)
        if fixed and "_constants" in vars(self):
            raise AttributeError(f"{name} cannot be changed. Build a new {type(self).__name__}.")
        super().__setattr__(name, value)

    @classmethod
    def _from_crs(cls, crs: pyproj.CRS, values: dict[int, float]) -> BuiltIn:
        """``values`` are EPSG's parameters by code, in degrees from Greenwich and in metres."""
        keywords: dict[str, Any] = {
            p.keyword: p.sign * values[p.code] + 0.0 for p in cls._parameters
        }
        projection = cls(ellipsoid=ellipsoid_of(horizontal(crs)), **keywords)
        projection.crs, projection._frame = crs, frame_of(horizontal(crs))
        projection._has_datum = True
        return projection

    @cached_property
    def crs(self) -> pyproj.CRS:  # type: ignore[override]
        """The projection as a CRS that GeoPandas and GDAL understand."""
        code, method = self._epsg_method
        shape = self.ellipsoid
        figure = f"+a={shape.a!r} +rf={1 / shape.f!r}" if shape.f else f"+R={shape.a!r}"
        if shape.name in pyproj.get_ellps_map():
            figure = f"+ellps={shape.name}"
        base = self._datum or pyproj.CRS(f"+proj=longlat {figure}")
        meridian = prime_meridian(horizontal(base))
        parameters = [
            {
                "name": p.name,
                "value": p.sign * getattr(self, p.keyword)
                - (meridian if p.keyword == "lon_0" else 0),
                "unit": p.unit,
                "id": {"authority": "EPSG", "code": p.code},
            }
            for p in self._parameters
        ]
        conversion = pyproj.crs.CoordinateOperation.from_json_dict(
            {
                "type": "Conversion",
                "name": method,
                "method": {"name": method, "id": {"authority": "EPSG", "code": code}},
                "parameters": parameters,
            }
        )
        name = f"{method} (lon_0={self.lon_0:g}, lat_0={self.lat_0:g}, k_0={self.k_0:.10g})"
        made = pyproj.crs.ProjectedCRS(
            conversion, name, geodetic_crs=horizontal(base)
        ).to_json_dict()
        if base.is_bound:
            made = {**base.to_json_dict(), "source_crs": made}
        return pyproj.CRS(pyproj.CRS.from_json_dict(made).to_wkt())

    def __repr__(self) -> str:
        values = ", ".join(f"{p.keyword}={getattr(self, p.keyword):.12g}" for p in self._parameters)
        return (
            f"{type(self).__name__}({values}, ellipsoid={self.ellipsoid.name or self.ellipsoid!r})"
        )

    @cached_property
    def _placement(self) -> Placement:
        f: Frame = self._frame
        east, north = self.x_0, self.y_0 - self._northing_at_origin
        x, y = f.x_east * east + f.x_north * north, f.y_east * east + f.y_north * north
        return Placement(f, x / f.unit, y / f.unit)

    def _run(self, job: str, a: Floats, b: Floats, *placement: Placement) -> list[Floats]:
        return elementwise(getattr(self._kernels, job), (self._constants, *placement), (a, b), 2)

    def _forward(self, lon: Floats, lat: Floats) -> Pair:
        x, y = self._run("forward", lon, lat, self._placement)
        return x, y

    def _inverse(self, x: Floats, y: Floats) -> Pair:
        lon, lat = self._run("inverse", x, y, self._placement)
        return lon, lat

    def _factors(self, lon: Floats, lat: Floats) -> Factors:
        return conformal(*self._run("factors", lon, lat))
