"""One of our projections as a CRS that GeoPandas and GDAL understand."""

from __future__ import annotations

from typing import Any

import pyproj

from gkext.crs.parsing import horizontal, prime_meridian
from gkext.ellipsoid import Ellipsoid
from gkext.projections.compiled import CompiledFormulas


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
