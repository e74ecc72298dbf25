"""The public classes of our own projections: their keywords, their datum and their CRS."""

from __future__ import annotations

from dataclasses import replace
from typing import Any, ClassVar, Literal, Self

import pyproj

from gkext.argument_types import CrsLike
from gkext.crs.chart import axes_of
from gkext.crs.parsing import geographic_base, horizontal, parse_crs, prime_meridian, shortest_name
from gkext.crs.projection import Projection, call_for
from gkext.ellipsoid import Ellipsoid, as_argument, as_ellipsoid, ellipsoid_of
from gkext.errors import GeodesyError, choose, number
from gkext.lazy import cached_property
from gkext.projections.formulas import CompiledFormulas
from gkext.projections.gauss_kruger import GaussKrugerFormulas
from gkext.projections.krovak import AXIS_COLATITUDE, KrovakFormulas
from gkext.projections.lambert import LambertFormulas
from gkext.projections.sphere_map import SphereMapFormulas
from gkext.projections.stereographic import StereographicFormulas


class BuiltIn(Projection):
    """A projection computed by our kernels, from parameters that are fixed at construction."""

    lon_0: float
    lat_0: float
    k_0: float
    x_0: float
    y_0: float

    _formulas_class: ClassVar[type[CompiledFormulas]]
    _formulas: CompiledFormulas

    def _define(self, ellipsoid: Ellipsoid | str | None, datum: Any, **values: Any) -> None:
        for p in self._formulas_class.parameters:
            values[p.keyword] = number(p.keyword, values[p.keyword], p.low, p.high)
        vars(self).update(values)
        self._datum = None if datum is None else geographic_base(parse_crs(datum))
        self._has_datum = datum is not None
        self.ellipsoid = self._agreed_ellipsoid(ellipsoid)
        self._formulas = self._formulas_class(ellipsoid=self.ellipsoid, **values)

    def _agreed_ellipsoid(self, given: Ellipsoid | str | None) -> Ellipsoid:
        if self._datum is None:
            return as_ellipsoid(type(self).ellipsoid if given is None else given)
        own = ellipsoid_of(self._datum)
        if given is not None and abs(as_ellipsoid(given).b - own.b) > 1e-6:
            raise GeodesyError(
                f"The datum {self._datum.name} is on {own.name}, not on {given}.",
                "leave out ellipsoid=",
            )
        return own

    def __setattr__(self, name: str, value: Any) -> None:
        # The constants are derived once, and get_projection hands the same object to everyone.
        keywords = [parameter.keyword for parameter in self._formulas_class.parameters]
        fixed = name in ("ellipsoid", "method", *keywords)
        if fixed and "_formulas" in vars(self):
            raise AttributeError(f"{name} cannot be changed. Build a new {type(self).__name__}.")
        super().__setattr__(name, value)

    @classmethod
    def __from_crs__(cls, crs: pyproj.CRS, keywords: dict[str, Any]) -> Self:
        """From the values of its parameters, in metres and degrees from Greenwich."""
        plain = horizontal(crs)
        projection = cls(ellipsoid=ellipsoid_of(plain), **keywords)
        projection.crs = crs
        projection._has_datum = True
        projection._formulas = replace(projection._formulas, axes=axes_of(plain))
        return projection

    @cached_property
    def crs(self) -> pyproj.CRS:  # type: ignore[override]
        """The projection as a CRS that GeoPandas and GDAL understand."""
        return as_crs(self._formulas, self._datum)

    def __repr__(self) -> str:
        if self._has_datum and self._datum is None:  # it was made from a CRS
            return call_for(self.crs)
        keywords = {p.keyword: getattr(self, p.keyword) for p in self._formulas_class.parameters}
        values = [f"{name}={value!r}".removesuffix(".0") for name, value in keywords.items()]
        if getattr(self, "method", "auto") != "auto":
            values.append(f"method={vars(self)['method']!r}")
        if self._datum is None:
            values.append(f"ellipsoid={as_argument(self.ellipsoid)}")
        else:
            values.append(f"datum={shortest_name(self._datum)!r}")
        return f"{type(self).__name__}({', '.join(values)})"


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
    >>> import gkext
    >>> zone = gkext.GaussKruger(19, k_0=0.9993, x_0=500_000, y_0=-5_300_000)
    >>> print("{:.3f} {:.3f}".format(*zone.forward(21, 52)))
    637253.161 461197.243
    """

    method: str
    _formulas_class = GaussKrugerFormulas

    def __init__(
        self,
        lon_0: float,
        *,
        k_0: float = 1,
        lat_0: float = 0,
        x_0: float = 0,
        y_0: float = 0,
        ellipsoid: Ellipsoid | str | None = None,
        method: Literal["auto", "series", "exact"] = "auto",
        datum: CrsLike | None = None,
    ) -> None:
        choose("method", method, ("auto", "series", "exact"))
        origin = {"lon_0": lon_0, "lat_0": lat_0, "k_0": k_0, "x_0": x_0, "y_0": y_0}
        self._define(ellipsoid, datum, method=method, **origin)


class Krovak(BuiltIn):
    """Křovák's oblique conformal conic projection. The defaults are EPSG:5514's.

    x is easting and y northing, both negative in Czechia and Slovakia. For the surveyors'
    positive southing and westing use ``get_projection(5513)``.

    Parameters
    ----------
    lon_0 : float
        The meridian of the cone's axis, in degrees east of Greenwich.
    lat_0 : float
        The latitude, in degrees, at which Gauss's sphere fits the ellipsoid.
    alpha : float
        The colatitude of the cone's axis on that sphere, in degrees.
    lat_1 : float
        The standard parallel about that axis, in degrees.
    k_0 : float
        The scale along it.
    x_0, y_0 : float
        Easting and northing of the cone's apex, in metres.
    ellipsoid : str or Ellipsoid, default "bessel"
    datum : CRS, optional
        A geographic CRS that supplies the ellipsoid and lets `to_crs` shift datums.

    Notes
    -----
    PROJ ignores a Křovák CRS's ellipsoid, ``alpha`` and ``lat_1``. With other values than the
    defaults, or with ``x_0`` unequal to ``y_0``, other software will misread ``.crs``.

    Examples
    --------
    >>> import gkext
    >>> print("{:.3f} {:.3f}".format(*gkext.Krovak().forward(14.42, 50.08)))
    -743101.014 -1043898.660
    """

    ellipsoid = Ellipsoid("bessel")
    alpha: float
    lat_1: float
    _formulas_class = KrovakFormulas

    def __init__(
        self,
        lon_0: float = 24 + 50 / 60,
        *,
        lat_0: float = 49.5,
        alpha: float = AXIS_COLATITUDE,
        lat_1: float = 78.5,
        k_0: float = 0.9999,
        x_0: float = 0,
        y_0: float = 0,
        ellipsoid: Ellipsoid | str | None = None,
        datum: CrsLike | None = None,
    ) -> None:
        origin = {"lon_0": lon_0, "lat_0": lat_0, "k_0": k_0, "x_0": x_0, "y_0": y_0}
        self._define(ellipsoid, datum, alpha=alpha, lat_1=lat_1, **origin)


class ObliqueStereographic(BuiltIn):
    """The oblique (double) stereographic projection of Stereo 70, Poland's 1965 zones and RD New.

    Its domain is the whole ellipsoid less the origin's antipode and a sliver at the opposite
    meridian.

    Parameters
    ----------
    lon_0, lat_0 : float
        The origin, in degrees.
    k_0 : float
        The scale there.
    x_0, y_0 : float
        False easting and northing in metres.
    ellipsoid : str or Ellipsoid, default "GRS80"
    datum : CRS, optional
        A geographic CRS that supplies the ellipsoid and lets `to_crs` shift datums.

    Examples
    --------
    >>> import gkext
    >>> stereo70 = gkext.ObliqueStereographic(
    ...     25, lat_0=46, k_0=0.99975, x_0=500_000, y_0=500_000, ellipsoid="krass"
    ... )
    >>> print("{:.9f} {:.9f}".format(*stereo70.inverse(388398.37, 586465.38)))
    23.538609947 46.768751421
    """

    _formulas_class = StereographicFormulas

    def __init__(
        self,
        lon_0: float,
        lat_0: float = 0,
        *,
        k_0: float = 1,
        x_0: float = 0,
        y_0: float = 0,
        ellipsoid: Ellipsoid | str | None = None,
        datum: CrsLike | None = None,
    ) -> None:
        self._define(ellipsoid, datum, lon_0=lon_0, lat_0=lat_0, k_0=k_0, x_0=x_0, y_0=y_0)


class LambertConic(BuiltIn):
    """Lambert's conformal conic projection, as in France, Belgium and many US State Plane zones.

    Parameters
    ----------
    lon_0, lat_0 : float
        The point, in degrees, that has the coordinates ``x_0`` and ``y_0``.
    lat_1, lat_2 : float, optional
        The standard parallels. The first is ``lat_0`` unless given, and the second the first.
    k_0 : float
        The scale along them.
    x_0, y_0 : float
        False easting and northing in metres.
    ellipsoid : str or Ellipsoid, default "GRS80"
    datum : CRS, optional
        A geographic CRS that supplies the ellipsoid and lets `to_crs` shift datums.

    Examples
    --------
    >>> import gkext
    >>> lambert93 = gkext.LambertConic(3, 46.5, lat_1=49, lat_2=44, x_0=700_000, y_0=6_600_000)
    >>> print("{:.3f} {:.3f}".format(*lambert93.forward(3, 46.5)))
    700000.000 6600000.000
    """

    lat_1: float
    lat_2: float
    _formulas_class = LambertFormulas

    def __init__(
        self,
        lon_0: float,
        lat_0: float = 0,
        *,
        lat_1: float | None = None,
        lat_2: float | None = None,
        k_0: float = 1,
        x_0: float = 0,
        y_0: float = 0,
        ellipsoid: Ellipsoid | str | None = None,
        datum: CrsLike | None = None,
    ) -> None:
        lat_1 = lat_0 if lat_1 is None else lat_1
        origin = {"lon_0": lon_0, "lat_0": lat_0, "k_0": k_0, "x_0": x_0, "y_0": y_0}
        lat_2 = lat_1 if lat_2 is None else lat_2
        self._define(ellipsoid, datum, lat_1=lat_1, lat_2=lat_2, **origin)
        lean = self.lat_1 + self.lat_2
        if abs(lean) < 1e-3 or self.lat_0 == (-90 if lean > 0 else 90):
            raise GeodesyError(
                "These parallels make no cone that reaches lat_0. Give lat_1= and lat_2= that do not mirror "
                "each other about the equator, or use a Mercator CRS."
            )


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
    >>> import gkext
    >>> sphere = gkext.GaussKrugerSphere(0)
    >>> f = sphere.factors(10, 50)
    >>> print("{:.4f} {:.4f}".format(*sphere.forward(10, 50)), f"{f.mu_gk:.7f} {f.mu_pm:.7f}")
    10.0069 49.8584 1.0063052 1.0063343
    """

    def __init__(self, lon_0: float, *, ellipsoid: Ellipsoid | str = "GRS80") -> None:
        self.lon_0 = number("lon_0", lon_0, -360, 360)
        self.ellipsoid = as_ellipsoid(ellipsoid or "GRS80")
        plane = GaussKrugerFormulas(lon_0=self.lon_0, ellipsoid=self.ellipsoid)
        self._formulas = formulas = SphereMapFormulas(plane)
        self.radius = formulas.radius

    def __repr__(self) -> str:
        return f"{type(self).__name__}({self.lon_0!r}, ellipsoid={as_argument(self.ellipsoid)})"


def as_crs(formulas: CompiledFormulas, datum: pyproj.CRS | None) -> pyproj.CRS:
    """The projected CRS of these formulas, on the datum or else on their bare ellipsoid."""
    base = datum or _bare_datum(formulas.ellipsoid)
    conversion = _conversion(formulas, prime_meridian(horizontal(base)))
    origin = f"lon_0={formulas.lon_0:g}, lat_0={formulas.lat_0:g}, k_0={formulas.k_0:.10g}"
    name = f"{formulas.exported.name} ({origin})"
    made = pyproj.crs.ProjectedCRS(conversion, name, geodetic_crs=horizontal(base)).to_json_dict()
    if base.is_bound:
        made = {**base.to_json_dict(), "source_crs": made}
    return pyproj.CRS(pyproj.CRS.from_json_dict(made).to_wkt())


def _bare_datum(ellipsoid: Ellipsoid) -> pyproj.CRS:
    if ellipsoid.name in pyproj.get_ellps_map():
        figure = f"+ellps={ellipsoid.name}"
    elif ellipsoid.f:
        figure = f"+a={ellipsoid.a!r} +rf={1 / ellipsoid.f!r}"
    else:
        figure = f"+R={ellipsoid.a!r}"
    return pyproj.CRS(f"+proj=longlat {figure}")


def _conversion(formulas: CompiledFormulas, meridian: float) -> Any:
    code, method, stated = formulas.exported
    parameters = []
    for parameter in stated:
        value = parameter.sign * getattr(formulas, parameter.keyword)
        if parameter.keyword == "lon_0":
            value -= meridian
        code_in_epsg = {"authority": "EPSG", "code": parameter.code}
        parameters.append(
            {"name": parameter.name, "value": value, "unit": parameter.unit, "id": code_in_epsg}
        )
    return pyproj.crs.CoordinateOperation.from_json_dict(
        {
            "type": "Conversion",
            "name": method,
            "method": {"name": method, "id": {"authority": "EPSG", "code": code}},
            "parameters": parameters,
        }
    )
