"""FlatGeobuf, of which GDAL reads only as many features as the header notes."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from gkext.array_types import Bytes
from gkext.files.parcels.gdal import GdalLayer, layer_names, safe_path
from gkext.files.parcels.layers import DataFile, Layer, ReadOptions
from gkext.jit.kernels import kernel
from gkext.lazy import cached_property
from gkext.numerics.unaligned import word

_HEADER = 12  # where it starts, after the format's mark and its own length
_COUNT_FIELD, _NODE_SIZE_FIELD = 8, 9
_USUAL_NODE_SIZE = 16
_NODE = 40  # bytes in the spatial index


@dataclass
class FlatGeobufLayer(GdalLayer):
    @cached_property
    def stated_rows(self) -> int:
        """The header's count, or the number of features in the file if that is greater."""
        data = np.asarray(np.memmap(self.path, mode="r"))
        noted = _header_field(data, _COUNT_FIELD, size=8, default=0)
        node_size = _header_field(data, _NODE_SIZE_FIELD, size=2, default=_USUAL_NODE_SIZE)
        header_end = _HEADER + _number(data, _HEADER - 4, 4)
        features = data[header_end + _NODE * _index_nodes(noted, node_size) :]
        return max(noted, int(_count_features(features)))


def flatgeobuf_layers(file: DataFile, options: ReadOptions) -> list[Layer]:
    """The file's one layer."""
    path = safe_path(file)
    return [FlatGeobufLayer(file, name, options, path) for name in layer_names(path)]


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
