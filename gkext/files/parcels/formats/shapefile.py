"""Shapefiles, with parts missing or cut short, and with text in an unstated code page."""

from __future__ import annotations

import codecs
import re
import struct
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from gkext.array_types import Bools
from gkext.errors import plural, warn
from gkext.files.atomic import shares_stem
from gkext.files.encodings import guess_encoding
from gkext.files.parcels.archives import link
from gkext.files.parcels.damage import Damage, marked
from gkext.files.parcels.gdal import GdalLayer, read_all, safe_path, staged_with_siblings
from gkext.files.parcels.layers import DataFile, Layer, Piece, ReadOptions
from gkext.files.parcels.read_errors import explained
from gkext.lazy import cached_property

_HEADER = 100  # bytes, in the .shp and the .shx alike
_UNSTATED_CODE_PAGES = (0, 0x57)  # a .dbf's "none" and "whatever this Windows uses"
_VAGUE = (b"", b"ANSI", b"SYSTEM", b"OEM", b"ASCII")  # in a .cpg
_DELETED = "which the .dbf marks as deleted"
_END_OF_TABLE = b"\x1a"
_EMPTY_RECORD = 24  # words of two bytes; a line or a polygon that is no longer has no vertex


@dataclass
class ShapefileLayer(GdalLayer):
    complaint: str = ""  # held back until it is read, since a folder may hold many

    def read(self) -> Piece:
        if self.complaint:
            warn(self.complaint)
        piece = super().read()
        if self.is_filtered:
            return piece
        deleted = self._deleted()
        piece = replace(piece, left_out={_DELETED: int(deleted.sum())})
        drawn = _have_vertices(_parts(self.path)[".shx"])[~deleted]
        if len(drawn) != len(piece.table):
            return piece
        lost = drawn & np.asarray(piece.table[piece.geometry].is_null())
        return marked(piece, lost, Damage.BROKEN_GEOMETRY)

    @cached_property
    def stated_rows(self) -> int:
        """By the size of the index. GDAL goes by its header, which may be stale."""
        return _indexed(_parts(self.path)[".shx"])

    def unfiltered_rows(self) -> int:
        return super().unfiltered_rows() + int(self._deleted().sum())

    def _deleted(self) -> Bools:
        """The records that GDAL counts, and then passes over."""
        parts = _parts(self.path)
        if ".dbf" not in parts:
            return np.zeros(_indexed(parts[".shx"]), bool)
        flags = record_flags(parts[".dbf"])[: self.stated_rows].ljust(self.stated_rows)
        return np.frombuffer(flags, "S1") == b"*"


def _have_vertices(shx: Path) -> Bools:
    """By the lengths of the records."""
    entries = np.fromfile(shx, ">i4", 2 * _indexed(shx), offset=_HEADER)
    return entries[1::2] > _EMPTY_RECORD


def _parts(path: Path) -> dict[str, Path]:
    return {p.suffix.lower(): p for p in path.absolute().parent.iterdir() if shares_stem(p, path)}


def shapefile_layers(file: DataFile, options: ReadOptions) -> list[Layer]:
    """The shapefile's layer, once its parts are checked and a missing index is made again."""
    parts = _parts(file.path)
    for suffix in parts.keys() & {".shp", ".shx"}:
        _check_length(parts[suffix])
    if ".shx" in parts:
        path = safe_path(file)
        shapes = _indexed(parts[".shx"])
    else:
        path = staged_with_siblings(file)
        shapes = _write_index(file.path, path.with_suffix(".shx"))
    if ".dbf" not in parts:
        complaint = (
            f"{file.shown} has no .dbf beside it, and so no attributes. Ask for the whole set."
        )
        return [ShapefileLayer(file, path.stem, options, path, {}, complaint)]
    _check_table(parts[".dbf"], shapes)
    open_options = _table_options(parts, options.encoding, file.shown)
    return [ShapefileLayer(file, path.stem, options, path, open_options)]


def read_dbase(path: Path, encoding: str | None) -> pa.Table:
    """The records of a .dbf by itself, whether or not it belongs to a shapefile."""
    with TemporaryDirectory(prefix="gkext-") as scratch, explained(path.name, Path(scratch)):
        parts = {**_parts(path), ".dbf": path}
        noted = _table_header(path).records
        flags = record_flags(path)
        if len(flags) != noted:
            raise ValueError(f"it notes {plural(noted, 'row')}, but holds {len(flags):,}")
        for suffix in parts.keys() & {".dbf", ".cpg"}:
            link(parts[suffix], Path(scratch, f"table{suffix}"))
        open_options = _table_options(parts, encoding, path.name)
        rows = read_all(Path(scratch, "table.dbf"), **open_options)
        if rows.errors:
            raise ValueError(rows.errors[0])
    if deleted := flags.count(b"*"):
        warn(f"Left out {plural(deleted, 'row')} of {path.name}, {_DELETED}.")
    return rows.table


def record_flags(dbf: Path) -> bytes:
    """The first byte of each record, which is * if it is deleted, whatever count the header notes."""
    _, start, size = _table_header(dbf)
    size = max(size, 1)
    records = np.memmap(dbf, mode="r")[start:]
    flags = records[::size][: len(records) // size].tobytes()
    return flags.partition(_END_OF_TABLE)[0]


def _table_options(parts: dict[str, Path], encoding: str | None, name: str) -> dict[str, str]:
    """What GDAL must be told to read the .dbf rightly."""
    table = parts[".dbf"].read_bytes()
    encoding = encoding or _unstated_encoding(table, parts.get(".cpg"), name)
    open_options = {"encoding": encoding.upper().replace("ISO8859", "ISO-8859")} if encoding else {}
    if _has_long_integers(table):
        open_options["ADJUST_TYPE"] = "YES"
    return open_options


def check_parts(path: Path) -> None:
    """Raise a ValueError unless the three parts are as long as they say, and agree."""
    parts = _parts(path)
    _check_length(parts[".shp"])
    _check_length(parts[".shx"])
    _check_table(parts[".dbf"], _indexed(parts[".shx"]))


def _indexed(shx: Path) -> int:
    return (shx.stat().st_size - _HEADER) // 8


def _has_long_integers(table: bytes) -> bool:
    """GDAL would round a field of 19 digits or more to a floating-point number."""
    header_bytes = int.from_bytes(table[8:10], "little")
    for at in range(32, header_bytes - 32, 32):
        field = table[at : at + 32]
        is_whole_number = field[11:12] == b"N" and field[17] == 0
        if is_whole_number and field[16] >= 19:
            return True
    return False


def _check_length(path: Path) -> None:
    """GDAL would give empty rows."""
    with path.open("rb") as file:
        stated = 2 * int.from_bytes(file.read(28)[24:], "big")
    if max(stated, _HEADER) > path.stat().st_size:
        raise ValueError(f"its {path.suffix} is shorter than its header says")


class _TableHeader(NamedTuple):
    records: int
    start: int  # of the first
    size: int  # of each


def _table_header(dbf: Path) -> _TableHeader:
    with dbf.open("rb") as file:
        return _TableHeader(*struct.unpack("<IHH", file.read(12)[4:].ljust(8, b"\xff")))


def _check_table(dbf: Path, shapes: int) -> None:
    records, start, size = _table_header(dbf)
    if start + records * size > dbf.stat().st_size:
        raise ValueError("its .dbf is shorter than its header says")
    if records != shapes:
        raise ValueError(f"its .dbf has {records:,} rows for {shapes:,} shapes")


def _write_index(shp: Path, shx: Path) -> int:
    """The count of records, once a list of where they are is written as the index."""
    data = shp.read_bytes()
    index = bytearray()
    at = _HEADER
    while at + 8 <= len(data):
        words = int.from_bytes(data[at + 4 : at + 8], "big")
        index += struct.pack(">II", at // 2, words)
        at += 8 + 2 * words
    length = struct.pack(">I", (_HEADER + len(index)) // 2)
    shx.write_bytes(data[:24] + length + data[28:_HEADER] + index)
    return len(index) // 8


def _code_page(number: int) -> str:
    """The name of an encoding, from Windows' number for it or from one such as 88592."""
    if 28591 <= number <= 28605:
        return f"iso8859-{number - 28590}"
    if str(number).startswith("8859"):
        return f"iso8859-{str(number)[4:]}"
    return codecs.lookup({20866: "koi8-r", 21866: "koi8-u"}.get(number, f"cp{number}")).name


def _unstated_encoding(table: bytes, cpg: Path | None, name: str) -> str | None:
    """None where the shapefile states one that GDAL knows."""
    stated = b"" if cpg is None else cpg.read_bytes().strip().upper()
    if page := re.fullmatch(rb"(?:ANSI|OEM|CP|WINDOWS)?[ -]*(\d{3,5})", stated):
        with suppress(LookupError):
            return _code_page(int(page[1]))
    elif stated not in _VAGUE:
        with suppress(LookupError, ValueError):
            codecs.lookup(re.sub(r"^(ISO[ -]?)?8859-?", "iso8859-", stated.decode()))
            return None
    elif not stated and table[29] not in _UNSTATED_CODE_PAGES:
        return None
    start = int.from_bytes(table[8:10], "little")
    names = b" ".join(table[at : at + 11] for at in range(32, start - 1, 32))
    return guess_encoding(names + table[start:], name)
