"""FlatGeobuf."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import pyarrow as pa
import shapely

from gkext.files.wkb import from_shapes, readable_shapes
from gkext.files.writing.batch import Batch, Draft, distinct_names
from gkext.files.writing.fitting import FLATGEOBUF
from gkext.files.writing.gdal_layer import (
    attribute_names,
    check_by_reading,
    layer_type,
    write_layer,
)
from gkext.files.writing.spool import spooled

_OPTIONS = {
    "SPATIAL_INDEX": "NO"
}  # an index would reorder the rows, and refuse those without geometry


def write_flatgeobuf(batches: Iterator[Batch], draft: Draft) -> None:
    with spooled(batches, draft, FLATGEOBUF) as spool:
        names = distinct_names(attribute_names(spool), ignoring_case=True)
        has_z = any(kind.has_z for kind in spool.types)
        has_m = any(kind.has_m for kind in spool.types)
        written = {kind._replace(has_z=has_z, has_m=False) for kind in spool.types}
        keywords: dict[str, Any] = {**_OPTIONS, "geometry_type": layer_type(written)}
        if has_z and len(written) > 1:
            keywords["geometry_type"] = "Unknown Z"
        if has_z and not all(kind.has_z for kind in spool.types):
            draft.lose("rows without Z were given a Z of 0")
        if has_m:
            draft.lose("the M of the coordinates was left out")
        if written != spool.types:  # GDAL wants every row in the layer's own dimensions
            keywords["reshape"] = _with_only_z if has_z else _flat
        sent = write_layer(spool, draft, FLATGEOBUF, names, driver="FlatGeobuf", **keywords)
        check_by_reading(spool, draft, sent)


def _with_only_z(blobs: pa.Array) -> pa.Array:
    shapes = readable_shapes(blobs)
    level = ~shapely.has_z(shapes)
    shapes[level] = shapely.force_3d(shapely.force_2d(shapes[level]))
    # Shapely's force_3d would set Z to 0 wherever there is an M too.
    return pa.array(shapely.to_wkb(shapes, output_dimension=3, flavor="iso"), pa.large_binary())


def _flat(blobs: pa.Array) -> pa.Array:
    return from_shapes(shapely.force_2d(readable_shapes(blobs)))
