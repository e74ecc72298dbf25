"""FlatGeobuf."""

from __future__ import annotations

from collections.abc import Iterator

from gkext.files.writing.batch import Batch, Draft, distinct_names
from gkext.files.writing.fitting import FLATGEOBUF
from gkext.files.writing.gdal_layer import attribute_names, check_by_reading, write_layer
from gkext.files.writing.spool import spooled

_OPTIONS = {
    "SPATIAL_INDEX": "NO"
}  # an index would reorder the rows, and refuse those without geometry


def write_flatgeobuf(batches: Iterator[Batch], draft: Draft) -> None:
    with spooled(batches, draft, FLATGEOBUF) as spool:
        names = distinct_names(attribute_names(spool), ignoring_case=True)
        keywords = {}
        if any(kind.has_z for kind in spool.types):
            if len(spool.types) > 1:
                keywords["geometry_type"] = "Unknown Z"
            if not all(kind.has_z for kind in spool.types):
                draft.lose("rows without Z were given a Z of 0")
        if any(kind.has_m for kind in spool.types):
            draft.lose("the M of the coordinates was left out")
        write_layer(spool, draft, FLATGEOBUF, names, driver="FlatGeobuf", **_OPTIONS, **keywords)
        check_by_reading(spool, draft)
