"""Which axis comes first in a GML file, by the CRS's area, the envelope and how the CRS is spelt."""

from __future__ import annotations

import numpy as np
import shapely

from gkext.array_types import Floats, Geometries
from gkext.crs.chart import FAR_DEGREES, Chart
from gkext.crs.lookup import get_chart
from gkext.crs.readings import home_share, is_swapped, lands, sample
from gkext.errors import warn
from gkext.files.parcels.formats.gml_text import Envelope, has_north_first
from gkext.geometry.flat import corners

_INSPIRE, _EGIB = "CadastralParcel", "EGB_"  # how their layers' names begin
_EUROPE = 4258  # the CRS whose area INSPIRE covers
_ZONE = 1e6  # metres, for each unit of the zone's number before an easting


def oriented(
    shapes: Geometries,
    chart: Chart,
    official_order: bool | None,
    envelope: Envelope | None,
    layer: str,
    file: str,
) -> Geometries:
    """The shapes with their axes as GeoPandas stores them. A warning says where facts disagree."""
    swap = _is_spelt_swapped(chart, official_order, layer)
    x, y = sample(*corners(shapes))
    if swap:
        x, y = y, x
    is_european = chart.geographic and layer.startswith(_INSPIRE)
    areas = [chart, get_chart(_EUROPE)] if is_european else [chart]
    is_ruled_out = any(is_swapped(area, x, y) for area in areas)
    is_settled = is_ruled_out or any(is_swapped(area, y, x) for area in areas)
    if not is_settled and len(x) and lands(chart, y, x, FAR_DEGREES).all():
        is_outside = envelope is not None and envelope.holds(y, x) and not envelope.holds(x, y)
        at_home = chart.geographic and home_share(x, y) > 0.5
        is_ruled_out = is_outside and not at_home and (chart.geographic or official_order is None)
        if not is_ruled_out and (is_outside or (chart.geographic and home_share(y, x) > 0.5)):
            warn(
                f"{file} was read with its first corner at {_place(chart, x, y)}, but may mean "
                f"{_place(chart, y, x)}. If it does, swap x and y before you measure."
            )
    if is_ruled_out and official_order is not None:
        warn(
            f"{file} has its axes in the other order than {chart.title} prescribes, "
            "and was read so. Check where the parcels lie."
        )
    return _swapped(shapes) if swap != is_ruled_out else shapes


def _is_spelt_swapped(chart: Chart, official_order: bool | None, layer: str) -> bool:
    """A short name such as EPSG:4326 means x first, but in a grid of two schemas that prescribe otherwise."""
    if official_order is None:
        official_order = layer.startswith((_INSPIRE, _EGIB)) and not chart.geographic
    return bool(official_order and chart.crs and has_north_first(chart.crs))


def _place(chart: Chart, x: Floats, y: Floats) -> str:
    (lon,), (lat,) = chart.inverse(x[:1], y[:1])
    return f"latitude {lat:.3f}°, longitude {lon:.3f}°"


def _swapped(shapes: Geometries) -> Geometries:
    def swap(points: Floats) -> Floats:
        return points[:, [1, 0, 2][: points.shape[1]]]

    return shapely.transform(shapes, swap, include_z=None)  # type: ignore[no-any-return]


def with_zone_as_in_crs(shapes: Geometries, chart: Chart, zone: int) -> Geometries:
    """The shapes with the zone's number before their eastings or not, as the CRS has it. German data mixes
    them.
    """
    x, y = sample(*corners(shapes))
    for shift in (0, zone * _ZONE, -zone * _ZONE):
        if len(x) and lands(chart, x + shift, y).mean() > 0.5:
            offset = np.array([shift, 0, 0])
            return shapely.transform(  # type: ignore[no-any-return]
                shapes, lambda points, by=offset: points + by[: points.shape[1]], include_z=None
            )
    return shapes
