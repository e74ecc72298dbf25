"""Shapefiles, which cut names and values."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import count
from typing import Any

import pyarrow as pa
import shapely

from gkext.errors import GeodesyError, listing
from gkext.files.atomic import incomplete
from gkext.files.parcels.formats.shapefile import check_parts
from gkext.files.writing.batch import Batch, Draft
from gkext.files.writing.fitting import DBF_TEXT
from gkext.files.writing.gdal_layer import make_multi, spooled
from gkext.geometry.wkb_columns import WkbType, from_shapes, readable_shapes

_NAME = 10  # bytes
_SHAPES = {"Polygon": "POLYGON", "LineString": "ARC", "Point": "POINT"}


def write_shapefile(batches: Iterator[Batch], draft: Draft) -> None:
    with spooled(batches, draft) as spool:
        # GDAL would fit a field to its text less the leading spaces, and so cut the end off.
        resize = "NO" if spool.padded else "YES"
        options = {"SHPT": _shape_type(spool.types), "RESIZE": resize}
        for field in spool.schema:
            if field.name in spool.padded:
                draft.lose("spaces at the ends of text will not be read back", field.name)
            is_cut = not pa.types.is_primitive(field.type) and not pa.types.is_decimal(field.type)
            if is_cut and field.name in spool.overflowing:
                draft.lose(f"text was cut to {DBF_TEXT} bytes", field.name)
        names = _short_names(spool.attributes)
        keywords: dict[str, Any] = {
            "driver": "ESRI Shapefile",
            "encoding": "UTF-8",
            "layer_options": options,
        }
        if options["SHPT"].startswith("MULTIPOINT"):
            keywords["reshape"] = _as_multipoints
        spool.write(names, **keywords)
        written = draft.path.with_suffix(".shp")  # GDAL knows no other case
        written.rename(draft.path)
        try:
            check_parts(draft.path)
        except ValueError as error:
            raise incomplete(draft.path, str(error)) from error
        spool.check_by_reading()


def _shape_type(types: set[WkbType]) -> str:
    names = {kind.name for kind in types}
    families = {name.removeprefix("Multi") for name in names} or {"Polygon"}
    if len(families) > 1 or not families <= _SHAPES.keys():
        raise GeodesyError(
            f"A shapefile holds one kind of geometry, and these rows have {listing(sorted(names))}. "
            "Write a .gpkg or a .fgb file."
        )
    has_z = any(kind.has_z for kind in types)
    has_m = any(kind.has_m for kind in types)
    shape = "MULTIPOINT" if "MultiPoint" in names else _SHAPES[families.pop()]
    if has_z:
        shape += "Z"
    return shape + "M" if has_m else shape


def _as_multipoints(blobs: pa.Array) -> pa.Array:
    shapes = readable_shapes(blobs)
    make_multi(shapes, shapely.multipoints)
    return from_shapes(shapes)


def _short_names(names: list[str]) -> list[str]:
    """Names that fit keep their spelling, and the others are cut and numbered around them."""

    def cut(name: str, size: int) -> str:
        return name.replace(":", "_").encode()[:size].decode(errors="ignore").strip() or "field"

    chosen: dict[str, str] = {}
    taken: set[str] = set()
    for name in sorted(names, key=lambda name: cut(name, _NAME) != name):
        endings = (f"_{number}" if number > 1 else "" for number in count(1))
        choices = (cut(name, _NAME - len(ending)) + ending for ending in endings)
        chosen[name] = next(choice for choice in choices if choice.lower() not in taken)
        taken.add(chosen[name].lower())
    return [chosen[name] for name in names]
