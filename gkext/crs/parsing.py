"""Taking a pyproj CRS apart."""

from __future__ import annotations

import re
from contextlib import suppress
from math import pi
from typing import Any

import numpy as np
import pyproj

from gkext.errors import GeodesyError
from gkext.projections.regions import Box


def parse_crs(value: Any) -> pyproj.CRS:
    """A geographic or projected CRS from anything that pyproj accepts."""
    if isinstance(value, str) and re.fullmatch(r"\d+\+\d+", value):
        value = f"EPSG:{value}"  # a grid and its heights
    try:
        crs = pyproj.CRS.from_user_input(int(value) if isinstance(value, np.integer) else value)
    except (pyproj.exceptions.CRSError, ValueError, TypeError) as error:
        raise GeodesyError(
            f"{repr(value)[:80]} is not a CRS that PROJ knows. Give an EPSG code such as 4326, "
            "a PROJ string, WKT or a gkext.Projection."
        ) from error
    plain = horizontal(crs)
    if not (plain.is_geographic or plain.is_projected):
        raise GeodesyError(
            f"{crs.name} ({plain.type_name}) is neither geographic nor projected. "
            "Give the CRS of the map coordinates."
        )
    return crs


def horizontal(crs: pyproj.CRS) -> pyproj.CRS:
    """The CRS without its vertical part and without a bound datum shift."""
    while crs.is_bound or crs.is_compound:
        crs = crs.source_crs if crs.is_bound and crs.source_crs else crs.sub_crs_list[0]
    return crs


def geographic_base(crs: pyproj.CRS) -> pyproj.CRS:
    """The longitude and latitude under a CRS, keeping the +towgs84 that pyproj would drop."""
    if crs.is_compound:
        return geographic_base(crs.sub_crs_list[0])
    if crs.is_bound and crs.source_crs:
        source = geographic_base(crs.source_crs).to_json_dict()
        return pyproj.CRS.from_json_dict({**crs.to_json_dict(), "source_crs": source})
    while crs.is_derived and crs.source_crs:
        crs = crs.source_crs
    return crs.to_2d() if len(crs.axis_info) > 2 else crs


def in_degrees(value: float, radians_per_unit: float) -> float:
    """An angle in degrees, from its value in a unit of that size."""
    # Rounded, because files hold the factor to 15 digits and a degree must stay exactly 1.
    degrees_per_unit = radians_per_unit * 180 / pi
    return value * (round(degrees_per_unit, 12) if degrees_per_unit > 0.5 else degrees_per_unit)


def prime_meridian(crs: pyproj.CRS) -> float:
    """The CRS's prime meridian, in degrees east of Greenwich."""
    meridian = crs.prime_meridian
    if not meridian:
        return 0.0
    return in_degrees(meridian.longitude, float(meridian.unit_conversion_factor))


def area_of_use(crs: pyproj.CRS) -> Box | None:
    """The box in which the CRS is used. It is looked up in PROJ's database if the text lacks it, as a .prj
    does.
    """
    crs = horizontal(crs)
    area = crs.area_of_use
    if area is None and crs.name != "unknown":
        with suppress(pyproj.exceptions.CRSError):
            if code := crs.to_authority(min_confidence=70):
                area = pyproj.CRS.from_authority(*code).area_of_use
    return None if area is None else area.bounds


def shortest_name(crs: pyproj.CRS) -> str:
    """Its code if it has exactly one's definition, and otherwise the text that it was made from."""
    code = crs.to_authority(min_confidence=100)
    return ":".join(code) if code else crs.srs
