"""The Czech exchange format's text: "&B" lines declare tables, and "&D" lines are their rows.

Only the blocks that are asked for are parsed, so owners' details are left alone.
"""

from __future__ import annotations

import io
import re
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from gkext.array_types import Ints
from gkext.errors import GeodesyError
from gkext.files.encodings import guess_encoding, marked_encoding
from gkext.files.parcels.layers import DataFile

MOST_FIELDS = 200
_CODE_PAGES = {
    b"WE8ISO8859P2": "iso8859-2",
    b"EE8ISO8859P2": "iso8859-2",
    b"EE8MSWIN1250": "cp1250",
}
_CONTINUED = re.compile("¤\r?\n")
_FIELD = re.compile(r"(\w+) +([NTD])(\d*)(\.\d+)?")


@dataclass(frozen=True)
class Blocks:
    name: str
    lines: pa.Array
    declarations: dict[str, str]
    is_whole: bool  # it has its closing line
    holds_changes: bool  # rather than a state
    stray_lines: Ints  # the numbers of those that are of no block

    @property
    def filled(self) -> list[str]:
        """The blocks that have rows."""
        starts = pc.utf8_slice_codeunits(self.lines, 0, 8).unique().drop_null().to_pylist()
        found = {start.partition(";")[0] for start in starts}
        return [name for name in self.declarations if f"&D{name}"[:8] in found]

    def table(self, block: str, wanted: list[str] | None = None) -> pa.Table:
        """A block's rows, with the declared types. A wanted column or a block that the file lacks is left
        empty.
        """
        from pyarrow import csv

        declared = _types(self.declarations.get(block, ""), block, self.name)
        columns = list(declared) if wanted is None else wanted
        types = dict.fromkeys(columns, pa.int64()) | declared
        rows = self.lines.filter(pc.starts_with(self.lines, f"&D{block};"))
        if not declared or not len(rows):
            return pa.schema({name: types[name] for name in columns}).empty_table()
        as_one_list = pa.LargeListArray.from_arrays([0, len(rows)], rows)
        text = pc.binary_join(as_one_list, pa.scalar("\n", rows.type))
        reading = csv.ReadOptions(column_names=["&D", *declared], block_size=1 << 24)
        converting = csv.ConvertOptions(
            column_types=types,
            include_columns=columns,
            include_missing_columns=True,
            null_values=[""],
            strings_can_be_null=True,
        )
        try:
            stream = io.BytesIO(text[0].as_buffer())
            return csv.read_csv(stream, reading, csv.ParseOptions(delimiter=";"), converting)
        except pa.ArrowInvalid as error:
            raise GeodesyError(
                f"{self.name} has a damaged row in its {block} block ({str(error)[:160]}). Export it again."
            ) from error


def _types(declaration: str, block: str, name: str) -> dict[str, pa.DataType]:
    types: dict[str, pa.DataType] = {}
    for field in filter(None, declaration.split(";")):
        match = _FIELD.fullmatch(field.strip())
        if match is None or len(types) == MOST_FIELDS:
            raise GeodesyError(
                f"{name} has a damaged heading in its {block} block. Export it again."
            )
        column, kind, digits, decimals = match.groups()
        if kind != "N":
            types[column] = pa.string()
        elif decimals:
            types[column] = pa.float64()
        else:
            types[column] = pa.int32() if len(digits) == 1 else pa.int64()
    return types


def read_blocks(file: DataFile, encoding: str | None) -> Blocks:
    """The file's lines and the declarations of its blocks. No row is parsed yet."""
    data = file.path.read_bytes()
    text = data.decode(encoding or _encoding(data, file.shown), "replace")
    if "¤" in text:
        text = _CONTINUED.sub("", text)
    line_end = "\n" if "\n" in text else "\r"
    lines = pc.split_pattern(pa.array([text], pa.large_string()), line_end).flatten()
    lines = pc.utf8_trim(lines, "\r \t\x1a\ufeff")
    lines = _without_header_rows(lines)
    headings = lines.filter(pc.invert(pc.starts_with(lines, "&D"))).to_pylist()
    declarations = dict(line[2:].partition(";")[::2] for line in headings if line.startswith("&B"))
    if not declarations:
        raise ValueError("it declares no block of a VFK file")
    is_whole = "&K" in headings
    complete = lines if is_whole else lines[:-1]  # the last may stop in the middle of a number
    strays = _stray_lines(complete, list(declarations))
    return Blocks(file.shown, complete, declarations, is_whole, "&HZMENY;1" in headings, strays)


def _without_header_rows(lines: pa.Array) -> pa.Array:
    """The lines, with blanks for the header's own rows, which list the units or parcels that were ordered.

    They follow a heading such as "&HKATUZE", and need not have the columns of the block of that name.
    """
    first_block = max(pc.index(pc.starts_with(lines, "&B"), True).as_py(), 0)
    header = lines[:first_block].to_pylist()
    kinds = [line.partition(";")[0] for line in header]
    own_rows = {f"&D{kind[2:]}" for kind in kinds if kind.startswith("&H")}
    kept = ["" if kind in own_rows else line for kind, line in zip(kinds, header, strict=True)]
    if kept == header:
        return lines
    return pa.concat_arrays([pa.array(kept, lines.type), lines[first_block:]])


def _stray_lines(lines: pa.Array, blocks: list[str]) -> Ints:
    """The lines, counted from 1, that are neither blank, a heading nor a row of a declared block."""
    names = "|".join(filter(str.isidentifier, blocks))
    is_known = pc.match_substring_regex(lines, f"^($|&[HBK]|&D({names});)")
    return np.flatnonzero(~np.asarray(is_known)) + 1


def _encoding(data: bytes, name: str) -> str:
    """A file that was saved again as UTF-8 still states its old code page."""
    stated = re.search(rb'&HCODEPAGE;"?(\w+)', data[:4000])
    page = _CODE_PAGES.get(stated[1]) if stated else None
    if marked := marked_encoding(data[:4000]):
        return marked
    try:
        data.decode("utf-8")
    except UnicodeDecodeError:
        return page or guess_encoding(data, name)
    return "utf-8"
