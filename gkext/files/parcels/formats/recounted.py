"""FlatGeobuf, MapInfo and KML. GDAL can skip rows of these without a word, so they are counted here too."""

from __future__ import annotations

import re
import zipfile
from typing import ClassVar

import numpy as np

from gkext.array_types import Bytes
from gkext.errors import plural, warn
from gkext.files.atomic import files_beside
from gkext.files.parcels.archives import unpacked_files
from gkext.files.parcels.formats.shapefile import record_flags
from gkext.files.parcels.gdal import GdalLayer, gdal_layers
from gkext.files.parcels.layers import DataFile, Layer, ReadOptions
from gkext.jit.kernels import kernel
from gkext.lazy import cached_property
from gkext.numerics.unaligned import word

# FlatGeobuf
_HEADER = 12  # where it starts, after the format's mark and its own length
_COUNT_FIELD, _NODE_SIZE_FIELD = 8, 9
_USUAL_NODE_SIZE = 16
_NODE = 40  # bytes in the spatial index
# MapInfo
_QUOTED = re.compile(rb'"[^"]*"')
_SHAPE = re.compile(rb"(?im)^[ \t]*(?:region|pline|line|point|multipoint|none)\b")
# KML
_COMMENT = re.compile(rb"<!--.*?-->|<!\[CDATA\[.*?\]\]>", re.DOTALL)
_PLACEMARK = re.compile(rb"<(?:\w+:)?Placemark[\s>]")
_NOT_A_NUMBER = re.compile(rb"<(?:\w+:)?coordinates>[-+\d\s.,eE]*+[^<]")


class FlatGeobufLayer(GdalLayer):
    """GDAL reads only as many features as the header notes."""

    @cached_property
    def stated_rows(self) -> int:
        """The header's count, or the number of features in the file if that is greater."""
        data = np.asarray(np.memmap(self.path, mode="r"))
        noted = _header_field(data, _COUNT_FIELD, size=8, default=0)
        node_size = _header_field(data, _NODE_SIZE_FIELD, size=2, default=_USUAL_NODE_SIZE)
        header_end = _HEADER + _number(data, _HEADER - 4, 4)
        features = data[header_end + _NODE * _index_nodes(noted, node_size) :]
        return max(noted, int(_count_features(features)))


def _number(data: Bytes, at: int, size: int, *, signed: bool = False) -> int:
    return int.from_bytes(data[at : at + size].tobytes(), "little", signed=signed)


def _header_field(data: Bytes, field: int, *, size: int, default: int) -> int:
    """A whole number of the header, which is a FlatBuffers table with a list of its fields' places."""
    table = _HEADER + _number(data, _HEADER, 4)
    places = table - _number(data, table, 4, signed=True)
    entry = 4 + 2 * field
    is_listed = entry < _number(data, places, 2)
    place = _number(data, places + entry, 2) if is_listed else 0
    return _number(data, table + place, size) if place else default


def _index_nodes(features: int, node_size: int) -> int:
    """How many nodes the spatial index has: one for each feature, and the levels above up to a root."""
    if not features or node_size < 2:
        return 0
    total = level = features
    while True:
        level = -(-level // node_size)
        total += level
        if level == 1:
            return total


@kernel
def _count_features(data: Bytes) -> int:
    """Each begins with its length. Zeros that pad the file are no feature."""
    count = 0
    at = 0
    while at + 4 <= len(data):
        length = word(data, at, True)
        if length == 0:
            break
        at += 4 + length
        count += 1
    return count


class MifLayer(GdalLayer):
    """MapInfo's .mif, with its attributes in a .mid."""

    @cached_property
    def stated_rows(self) -> int | None:
        """Each of the two files has one record a row, and GDAL stops at the end of either."""
        shapes = self.file.path.read_bytes()
        tables = files_beside(self.file.path, ".mid")
        table = tables[0].read_bytes() if tables else b""
        records = len(_QUOTED.sub(b"text", table).strip(b"\r\n\x1a").splitlines())
        if re.search(rb"(?im)^\s*collection\b", shapes):  # whose parts look like rows
            return records
        after_columns = re.split(rb"(?im)^\s*data\s*$", shapes, maxsplit=1)[-1]
        return max(records, len(_SHAPE.findall(after_columns)))

    @cached_property
    def stated_bare_rows(self) -> int | None:
        return len(re.findall(rb"(?im)^[ \t]*none\b", self.file.path.read_bytes()))


class TabLayer(GdalLayer):
    """MapInfo's .tab, with its table in a .dat."""

    @cached_property
    def stated_rows(self) -> int | None:
        """The records that are not deleted. GDAL stops at the count that the table's header notes."""
        noted = self.noted_rows
        tables = files_beside(self.file.path, ".dat")
        if not tables or noted is None:
            return noted
        flags = record_flags(tables[0])
        return max(noted, len(flags)) - flags.count(b"*")


class KmlLayer(GdalLayer):
    """A folder of a KML or a KMZ."""

    is_folder: ClassVar[bool] = True


def kml_layers(file: DataFile, options: ReadOptions) -> list[Layer]:
    """A KML's folders. A warning names what is in the text and in none of them."""
    layers = gdal_layers(file, options, KmlLayer)
    text = _COMMENT.sub(b"", _text_of(file))
    written = len(_PLACEMARK.findall(text))
    found = sum(layer.stated_rows or 0 for layer in layers)
    if found < written:
        warn(
            f"Left out {plural(written - found, 'placemark')} of the {written:,} in {file.shown}, "
            "which GDAL does not find in any folder. Save it again, as from Google Earth."
        )
    if spoilt := _NOT_A_NUMBER.search(text):
        placemark = len(_PLACEMARK.findall(text, 0, spoilt.start()))
        warn(
            f"{file.shown} has coordinates that are no numbers, first in its placemark {placemark:,}, "
            "whose outline may lack corners. Mend it in the source."
        )
    return layers


def _text_of(file: DataFile) -> bytes:
    """A KMZ's is that of all the KML files in it."""
    members = unpacked_files(file) if zipfile.is_zipfile(file.path) else [file.path]
    return b"".join(path.read_bytes() for path in members if path.suffix.lower() == ".kml")
