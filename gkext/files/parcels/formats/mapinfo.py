"""MapInfo's interchange format, whose shapes are in the .mif and whose attributes are in the .mid."""

from __future__ import annotations

import re
from dataclasses import dataclass

from gkext.files.parcels.gdal import GdalLayer, layer_names, safe_path
from gkext.files.parcels.layers import DataFile, Layer, ReadOptions
from gkext.lazy import cached_property

_QUOTED = re.compile(rb'"[^"]*"')
_SHAPE = re.compile(rb"(?im)^[ \t]*(?:region|pline|line|point|multipoint|none)\b")


@dataclass
class MifLayer(GdalLayer):
    @cached_property
    def stated_rows(self) -> int | None:
        """Each of the two files has one record a row, and GDAL stops at the end of either."""
        shapes = self.file.path.read_bytes()
        tables = (self.file.path.with_suffix(suffix) for suffix in (".mid", ".MID"))
        table = next((path.read_bytes() for path in tables if path.is_file()), b"")
        records = len(_QUOTED.sub(b"text", table).strip(b"\r\n\x1a").splitlines())
        if re.search(rb"(?im)^\s*collection\b", shapes):  # whose parts look like rows
            return records
        after_columns = re.split(rb"(?im)^\s*data\s*$", shapes, maxsplit=1)[-1]
        return max(records, len(_SHAPE.findall(after_columns)))

    @cached_property
    def stated_bare_rows(self) -> int | None:
        return len(re.findall(rb"(?im)^[ \t]*none\b", self.file.path.read_bytes()))


def mif_layers(file: DataFile, options: ReadOptions) -> list[Layer]:
    """The layer of a .mif and its .mid."""
    path = safe_path(file)
    return [MifLayer(file, name, options, path) for name in layer_names(path)]
