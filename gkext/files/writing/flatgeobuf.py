"""FlatGeobuf."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial
from typing import Any

import pyarrow as pa
import shapely

from gkext.errors import GeodesyError, listing
from gkext.files.writing.batch import Batch, Draft, distinct_names
from gkext.files.writing.gdal_layer import make_multi, spooled
from gkext.geometry.wkb_columns import WkbType, readable_shapes

_ANY = "Unknown"  # the type of a layer of several, which pyogrio cannot give a Z
_GATHER = {
    "MultiPoint": shapely.multipoints,
    "MultiLineString": shapely.multilinestrings,
    "MultiPolygon": shapely.multipolygons,
}


def write_flatgeobuf(batches: Iterator[Batch], draft: Draft) -> None:
    with spooled(batches, draft) as spool:
        names = distinct_names(spool.attributes, ignoring_case=True)
        layer = _layer_type(spool.types)
        keywords: dict[str, Any] = {
            "driver": "FlatGeobuf",
            "geometry_type": f"{layer.name} Z" if layer.has_z else layer.name,
            "SPATIAL_INDEX": "NO",  # it would reorder the rows, and refuse those without geometry
        }
        if any(kind.has_m or (layer.has_z and kind != layer) for kind in spool.types):
            keywords["reshape"] = partial(_as_type, layer)
        spool.write(names, **keywords)
        spool.check_by_reading()


def _layer_type(types: set[WkbType]) -> WkbType:
    """The type that holds all these."""
    names = {kind.name for kind in types}
    has_z = any(kind.has_z for kind in types)
    if len(names) == 1:
        return WkbType(names.pop(), has_z, has_m=False)
    if not has_z:
        return WkbType(_ANY, has_z=False, has_m=False)
    families = {name.removeprefix("Multi") for name in names}
    if len(families) > 1:
        raise GeodesyError(
            f"A FlatGeobuf with Z is written with one kind of geometry, and these rows have "
            f"{listing(sorted(names))}. Write a .gpkg or a .parquet file."
        )
    return WkbType(f"Multi{families.pop()}", has_z=True, has_m=False)


def _as_type(layer: WkbType, blobs: pa.Array) -> pa.Array:
    """The rows in the layer's own type and dimensions, as GDAL wants them."""
    shapes = readable_shapes(blobs)
    level = ~shapely.has_z(shapes)
    shapes[level] = shapely.force_2d(shapes[level])
    if layer.has_z:  # only for these, since force_3d sets Z to 0 where there is an M too
        shapes[level] = shapely.force_3d(shapes[level])
    if layer.name in _GATHER:
        make_multi(shapes, _GATHER[layer.name])
    return pa.array(shapely.to_wkb(shapes, output_dimension=3, flavor="iso"), pa.large_binary())
