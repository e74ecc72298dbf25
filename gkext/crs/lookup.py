"""From a CRS to the projection that computes it."""

from __future__ import annotations

import re
from functools import lru_cache
from math import isclose
from typing import Any

import numpy as np
import pyproj

from gkext.argument_types import CrsLike
from gkext.crs.builtin import BuiltIn, GaussKruger, Krovak, LambertConic, ObliqueStereographic
from gkext.crs.chart import Chart, axes_of
from gkext.crs.lonlat import lonlat_projection
from gkext.crs.parsing import horizontal, in_degrees, parse_crs, prime_meridian
from gkext.crs.proj_backed import proj_backed
from gkext.crs.projection import CrsProjection, Projection
from gkext.ellipsoid import ellipsoid_of
from gkext.errors import GeodesyError, warn
from gkext.projections.formulas import CompiledFormulas
from gkext.projections.gauss_kruger import GaussKrugerFormulas
from gkext.projections.krovak import AXIS_COLATITUDE, KrovakFormulas
from gkext.projections.lambert import BELGIAN_TURN, LambertFormulas
from gkext.projections.mercator import MercatorFormulas, WebMercatorFormulas
from gkext.projections.modified_krovak import ModifiedKrovakFormulas
from gkext.projections.oblique_mercator import ObliqueMercatorFormulas
from gkext.projections.stereographic import StereographicFormulas

_MISREAD = (
    "PROJ computes every Křovák CRS with Bessel's ellipsoid and the standard cone, and its inverse "
    "mixes up a false easting and northing that differ."
)
_MISREAD_IN_BELGIUM = (
    "PROJ leaves out the turn of 29.2985″ that EPSG gives Belge Lambert 72, and so is about "
    "750 m off."
)
_KNOWN_OPTIONS = {
    *("proj", "type", "no_defs", "wktext", "title", "units", "to_meter", "axis", "zone", "south"),
    *("ellps", "a", "b", "f", "rf", "R", "pm"),
    *("datum", "towgs84", "nadgrids", "geoidgrids", "vunits"),
    *("lat_0", "lat_1", "lat_2", "lat_ts", "lon_0", "lonc"),
    *("alpha", "gamma", "k", "k_0", "x_0", "y_0"),
}
# EPSG's codes of methods
_SOUTH_ORIENTATED = 9808
_WEST_ORIENTATED = 9826
_BELGIAN = 9803
# Each of our projections, with its public class if it has one
_OURS: dict[type[CompiledFormulas], type[BuiltIn] | None] = {
    GaussKrugerFormulas: GaussKruger,
    KrovakFormulas: Krovak,
    StereographicFormulas: ObliqueStereographic,
    LambertFormulas: LambertConic,
    MercatorFormulas: None,
    WebMercatorFormulas: None,
    ObliqueMercatorFormulas: None,
    ModifiedKrovakFormulas: None,
}
_METHODS = {str(method.code): (kind, method) for kind in _OURS for method in kind.variants}
# EPSG's codes of parameters
_LONGITUDES = 8802, 8812, 8822, 8833
_FALSE_ORIGIN = 8806, 8807
_CONE_AXIS = 1036


def get_projection(crs: CrsLike) -> Projection:
    """The `Projection` for anything that ``pyproj.CRS`` accepts.

    It goes by method and parameters, so a PROJ string or a .prj file without a code gets the
    same engine as its EPSG twin. Bound and compound CRSs are unwrapped. A geographic CRS gives
    a projection that only converts the unit and the prime meridian, and has no factors.

    Examples
    --------
    >>> import gkext
    >>> gkext.get_projection(5514).engine, gkext.get_projection("EPSG:3035").engine
    ('gkext', 'proj')
    """
    if isinstance(crs, Projection):
        return crs
    if crs is None:
        raise GeodesyError("No CRS was given.", "give its EPSG code with crs=")
    if isinstance(crs, str | int | np.integer):
        return _cached(crs)
    return _cached(crs.srs if isinstance(crs, pyproj.CRS) else parse_crs(crs).srs)


def get_chart(crs: Any) -> Chart:
    """The chart of a CRS or a `Projection`. A chart stands for itself."""
    return crs if isinstance(crs, Chart) else get_projection(crs).__chart__


@lru_cache(maxsize=512)
def _cached(definition: str | int) -> Projection:
    return _build(parse_crs(definition))


def _build(crs: pyproj.CRS) -> Projection:
    plain = horizontal(crs)
    conversion = plain.coordinate_operation
    if conversion is None:
        return lonlat_projection(crs)
    projection = _native(crs, conversion) if conversion.method_code in _METHODS else None
    if projection is None:
        return proj_backed(crs)
    if fault := misread_by_proj(projection.__chart__):
        remedy = (
            "For S-JTSK use EPSG:5514." if fault is _MISREAD else "EPSG:31370 is the same grid."
        )
        warn(f"{fault} gkext follows what this one says, so the two differ. {remedy}")
    return projection


def _native(crs: pyproj.CRS, conversion: pyproj.crs.CoordinateOperation) -> Projection | None:
    """Our own projection for the CRS, or None if its parameters are other than our formulas take."""
    plain = horizontal(crs)
    kind, method = _METHODS[conversion.method_code]
    values = _parameters(plain, conversion)
    if set(values) != {p.code for p in method.parameters} or _has_unknown_options(plain):
        return None
    keywords: dict[str, Any] = {p.keyword: p.sign * values[p.code] + 0.0 for p in method.parameters}
    if method.code == _BELGIAN:
        cone = LambertFormulas(ellipsoid=ellipsoid_of(plain), **keywords)
        keywords["lon_0"] += BELGIAN_TURN / cone.constants.n
    if (public := _OURS[kind]) is not None:
        return public.__from_crs__(crs, keywords)
    is_off_the_equator = issubclass(kind, MercatorFormulas) and keywords.get("lat_0")
    if is_off_the_equator or not all(
        p.low <= keywords[p.keyword] <= p.high for p in method.parameters
    ):
        return None
    shape = ellipsoid_of(plain)
    return CrsProjection(crs, shape, kind(ellipsoid=shape, axes=axes_of(plain), **keywords))


def _has_unknown_options(crs: pyproj.CRS) -> bool:
    """PROJ keeps a string in the remarks if it has options, such as +R_A, that WKT cannot state."""
    _, _, text = (crs.remarks or "").partition("PROJ CRS string:")
    return not set(re.findall(r"\+(\w+)", text)) <= _KNOWN_OPTIONS


def misread_by_proj(chart: Chart) -> str | None:
    """What PROJ gets wrong, if it would ignore a part of this projection."""
    krovak = chart.formulas
    if isinstance(krovak, LambertFormulas) and chart.crs is not None:
        conversion = horizontal(chart.crs).coordinate_operation
        is_belgian = conversion is not None and conversion.method_code == str(_BELGIAN)
        return _MISREAD_IN_BELGIUM if is_belgian else None
    if not isinstance(krovak, KrovakFormulas):
        return None
    gaps = (
        (krovak.ellipsoid.b - Krovak.ellipsoid.b) / krovak.ellipsoid.a,
        krovak.alpha - AXIS_COLATITUDE,
        krovak.lat_1 - 78.5,
    )
    is_unusual = max(map(abs, gaps)) > 1e-9
    return _MISREAD if is_unusual or krovak.x_0 != krovak.y_0 else None


def _parameters(crs: pyproj.CRS, conversion: pyproj.crs.CoordinateOperation) -> dict[int, float]:
    values = {}
    for p in conversion.params:
        code = int(p.code) if p.code.isdecimal() else 0
        if p.unit_category == "angular":
            values[code] = in_degrees(float(p.value), p.unit_conversion_factor)
            values[code] += prime_meridian(crs) if code in _LONGITUDES else 0
        else:
            values[code] = float(p.value) * p.unit_conversion_factor
    # These have a westing for a false easting, and one a southing too.
    reversed_axes = {
        str(_SOUTH_ORIENTATED): _FALSE_ORIGIN,
        str(_WEST_ORIENTATED): _FALSE_ORIGIN[:1],
    }
    values |= {c: -values[c] for c in reversed_axes.get(conversion.method_code, ()) if c in values}
    if isclose(values.get(_CONE_AXIS, 0), AXIS_COLATITUDE, abs_tol=1e-5):
        values[_CONE_AXIS] = AXIS_COLATITUDE  # older files round it, by millimetres on the ground
    return values


def same_grid(a: Chart, b: Chart) -> bool:
    """Whether two charts give the same coordinates, however their CRSs are worded."""
    if a.axes != b.axes:
        return False
    if a is b or _same_crs(a.crs, b.crs):
        return True
    datums = [horizontal(chart.crs).datum for chart in (a, b) if chart.has_datum and chart.crs]
    named = [datum for datum in datums if datum is not None and "unknown" not in datum.name.lower()]
    datums_differ = len(named) == 2 and named[0] != named[1]
    return same_formulas(a, b) and not datums_differ


def _same_crs(a: Any, b: Any) -> bool:
    if a is None or b is None:
        return False
    return horizontal(parse_crs(a)).equals(horizontal(parse_crs(b)), ignore_axis_order=True)


def same_formulas(a: Chart, b: Chart) -> bool:
    """Whether two of our projections agree in all but their axes, unit and datum."""
    if a is b:
        return True
    first, second = a.formulas, b.formulas
    if not (
        isinstance(first, CompiledFormulas)
        and isinstance(second, CompiledFormulas)
        and type(first) is type(second)
    ):
        return False
    return bool(np.allclose(_figures(first), _figures(second), rtol=1e-10, atol=1e-9))


def _figures(formulas: CompiledFormulas) -> list[float]:
    values = [getattr(formulas, parameter.keyword) for parameter in formulas.parameters]
    return [formulas.ellipsoid.a, formulas.ellipsoid.b, *values]


def resolve(own: pyproj.CRS | None, given: Any) -> Chart:
    """The chart of data labelled ``own``, for which the caller passed ``crs=given``."""
    if given is None and own is None:
        raise GeodesyError(
            "The data has no CRS.",
            "give its EPSG code with crs=",
            "label it with .set_crs()",
            "rank the likely ones with .geodesy.guess_crs() if you do not know it",
            "rank the likely ones in Python with .geodesy.guess_crs() if you do not know it",
        )
    chart = get_chart(own if given is None else given)
    if given is not None and own is not None and not same_grid(chart, get_chart(own)):
        raise GeodesyError(
            f"crs= says {chart.title}, but the geometry is labelled {own.name}.",
            "leave crs= out",
            "reproject with .geodesy.to_crs()",
            "relabel with .set_crs(..., allow_override=True)",
        )
    return chart
