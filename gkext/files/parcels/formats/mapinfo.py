"""MapInfo's formats: a .tab with its table in a .dat, and a .mif with its attributes in a .mid."""

from __future__ import annotations

import re
from dataclasses import dataclass

from gkext.files.atomic import in_both_cases
from gkext.files.parcels.formats.shapefile import record_flags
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


@dataclass
class TabLayer(GdalLayer):
    @cached_property
    def stated_rows(self) -> int | None:
        """The records that are not deleted. GDAL stops at the count that the table's header notes."""
        noted = self.noted_rows
        tables = in_both_cases([self.file.path.with_suffix(".dat")])
        table = next((path for path in tables if path.is_file()), None)
        if table is None or noted is None:
            return noted
        flags = record_flags(table)
        return max(noted, len(flags)) - flags.count(b"*")


def mapinfo_layers(file: DataFile, options: ReadOptions) -> list[Layer]:
    """The layer of a .tab or a .mif."""
    path = safe_path(file)
    kind = MifLayer if file.suffix == ".mif" else TabLayer
    return [kind(file, name, options, path) for name in layer_names(path)]
