"""From a CRS to the projection that computes it."""

from __future__ import annotations

from functools import lru_cache
from math import isclose
from typing import Any

import numpy as np
import pyproj

from gkext.errors import GeodesyError, warn
from gkext.projections.base import Projection
from gkext.projections.builtin import BuiltIn
from gkext.projections.crs import horizontal, in_degrees, parse_crs, prime_meridian
from gkext.projections.gauss_kruger import GaussKruger
from gkext.projections.krovak import AXIS_COLATITUDE, MISREAD, Krovak
from gkext.projections.lonlat import LonLat
from gkext.projections.proj_backed import ProjBacked
from gkext.projections.stereographic import ObliqueStereographic

_SOUTH_ORIENTATED = "9808"
METHODS: dict[str, type[BuiltIn]] = {  # by EPSG's method code
    "9807": GaussKruger,
    "1111": GaussKruger,  # with a third axis
    _SOUTH_ORIENTATED: GaussKruger,
    "9809": ObliqueStereographic,
    "9819": Krovak,
    "1041": Krovak,
}
_LONGITUDES, _FALSE_ORIGIN, _CONE_AXIS = (8802, 8833), (8806, 8807), 1036


def get_projection(crs: Any) -> Projection:
    """The `Projection` for anything that ``pyproj.CRS`` accepts.

    It goes by method and parameters, so a PROJ string or a .prj file without a code gets the
    same engine as its EPSG twin. Bound and compound CRSs are unwrapped. A geographic CRS gives
    a projection that only converts the unit and the prime meridian, and has no factors.

    Examples
    --------
    >>> gkext.get_projection(5514).engine, gkext.get_projection("EPSG:3857").engine
    ('gkext', 'proj')
    """
    if isinstance(crs, Projection):
        return crs
    if crs is None:
        raise GeodesyError("No CRS was given. Name one, as in crs=2180.")
    if isinstance(crs, str | int | np.integer):
        return _cached(crs)
    return _cached(crs.srs if isinstance(crs, pyproj.CRS) else parse_crs(crs).srs)


@lru_cache(maxsize=512)
def _cached(definition: str | int) -> Projection:
    return build(parse_crs(definition))


def build(crs: pyproj.CRS) -> Projection:
    plain = horizontal(crs)
    conversion = plain.coordinate_operation
    if conversion is None:
        return LonLat(crs)
    kind = METHODS.get(conversion.method_code)
    values = _parameters(plain, conversion) if kind else {}
    if kind is None or set(values) != {p.code for p in kind._parameters}:
        return ProjBacked(crs)
    if conversion.method_code == _SOUTH_ORIENTATED:  # its false origin is a westing and a southing
        values |= {code: -values[code] for code in _FALSE_ORIGIN}
    if isclose(values.get(_CONE_AXIS, 0), AXIS_COLATITUDE, abs_tol=1e-5):
        values[_CONE_AXIS] = AXIS_COLATITUDE  # older files round it, by millimetres on the ground
    projection = kind._from_crs(crs, values)
    if isinstance(projection, Krovak) and projection._misread_by_proj:
        warn(
            f"{MISREAD} gkext follows what this one says, so the two differ. For S-JTSK use EPSG:5514."
        )
    return projection


def _parameters(crs: pyproj.CRS, conversion: pyproj.crs.CoordinateOperation) -> dict[int, float]:
    values = {}
    for p in conversion.params:
        code = int(p.code) if p.code.isdecimal() else 0
        if p.unit_category == "angular":
            values[code] = in_degrees(float(p.value), p.unit_conversion_factor)
            values[code] += prime_meridian(crs) if code in _LONGITUDES else 0
        else:
            values[code] = float(p.value) * p.unit_conversion_factor
    return values


def same_grid(a: Projection, b: Projection) -> bool:
    """Whether two projections give the same coordinates, however their CRSs are worded."""
    if a is b or (
        a.crs is not None
        and b.crs is not None
        and horizontal(parse_crs(a.crs)).equals(
            horizontal(parse_crs(b.crs)), ignore_axis_order=True
        )
    ):
        return a._frame == b._frame
    datums = [horizontal(p.crs).datum for p in (a, b) if p._has_datum and p.crs]
    named = [d for d in datums if d is not None and "unknown" not in d.name.lower()]
    return same_formulas(a, b) and a._frame == b._frame and (len(named) < 2 or named[0] == named[1])


def same_formulas(a: Projection, b: Projection) -> bool:
    """Whether two of our projections agree in all but their axes, unit and datum."""
    if a is b:
        return True
    if not (isinstance(a, BuiltIn) and isinstance(b, BuiltIn) and a._kernels == b._kernels):
        return False
    first, second = (
        [p.ellipsoid.a, p.ellipsoid.b, *(getattr(p, q.keyword) for q in p._parameters)]
        for p in (a, b)
    )
    return bool(np.allclose(first, second, rtol=1e-10, atol=1e-9))


def resolve(own: pyproj.CRS | None, given: Any) -> Projection:
    """The projection of data labelled ``own``, for which the caller passed ``crs=given``."""
    if given is None and own is None:
        raise GeodesyError(
            "The data has no CRS. Say which it is in, as in crs=2180. If you do not know, "
            ".geodesy.guess_crs() ranks the likely ones."
        )
    projection = get_projection(own if given is None else given)
    if given is not None and own is not None and not same_grid(projection, get_projection(own)):
        raise GeodesyError(
            f"crs= says {projection._title}, but the geometry is labelled {own.name}. Leave crs= "
            "out, reproject with to_crs, or relabel with set_crs(..., allow_override=True)."
        )
    return projection
