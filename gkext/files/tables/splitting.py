"""Splitting text into cells.

`tokens` is the rule, and takes one record at a time. Arrow cuts plain lines over ten times as fast, so it
cuts all of them first, and only those that it would get wrong are left to the rule.
"""

from __future__ import annotations

import re
from dataclasses import replace
from functools import cache

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from gkext.array_types import Bools, Ints
from gkext.errors import GeodesyError
from gkext.files.tables.rows import TEXT, Cells, Row, Rows
from gkext.numerics.arrays import group_starts
from gkext.numerics.threads import map_all, slices
from gkext.text.numbers import is_number, matches

SPACES, WIDE_SPACES = " ", "  "
_LINES_AT_ONCE = 1 << 16
_SECONDS = r"""(?: ?[\d.,]{1,20}(?:"|″|”|'')|[\d.,]*)"""
_ANGLE = rf"[NSEW]?[+-]?\d{{1,3}}[°º˚] ?\d{{1,2}}(?:[.,]\d+)?['′’]{_SECONDS}[NSEW]?"
_BETWEEN_BLANKS = {
    SPACES: re.compile(rf'"([^"]{{0,999}})"(?!\S)|({_ANGLE}(?!\S)|[^ \t\n]+)'),
    WIDE_SPACES: re.compile(r'"([^"]{0,999})"|([^ \t\n]+(?: [^ \t\n]+)*)'),
}
_QUOTED = r' *"((?:[^"]++|"")*+)"'
_OPENED = r' *"(?:[^"\n]++|"")*+'  # a quotation up to its closing mark, or to the end of its line


def split(name: str, text: str, delimiter: str) -> Rows:
    """The rows that are not blank. `SPACES` is any run of blanks, and `WIDE_SPACES` one of two or more."""
    data = text.encode(errors="replace") + (b"" if text.endswith("\n") else b"\n")
    lines = _lines_of(data)
    rows = _plain_rows(name, lines, delimiter, is_ascii=text.isascii())
    needs_rule = np.full(len(lines), delimiter == WIDE_SPACES)
    if '"' in text:
        rows, has_other_marks = _unquoted(rows)
        needs_rule |= has_other_marks
    if delimiter == SPACES and any(mark in text for mark in "°º˚"):
        needs_rule |= matches(lines, "[°º˚]")
    if needs_rule.any():
        rows = rows.with_rows(_records(name, data.decode(), lines, needs_rule, delimiter))
    return rows.trimmed()


def tokens(record: str, delimiter: str) -> Row:
    """The cells of a record that ends with its line break.

    A quotation is one cell, and between blanks so is an angle such as 50° 02′. Marks that enclose only
    a part of a cell, as in ``1;"Dolní" pole;10``, are text.
    """
    cells = _cell_pattern(delimiter).findall(record)
    return [quoted.replace('""', '"') or bare for quoted, bare in cells]


@cache
def _cell_pattern(delimiter: str) -> re.Pattern[str]:
    """A cell, in the first group if it is quoted and else in the second."""
    if delimiter in _BETWEEN_BLANKS:
        return _BETWEEN_BLANKS[delimiter]
    ends = re.escape(delimiter) + r"\n"
    return re.compile(rf"(?:{_QUOTED} *|([^{ends}]*+))[{ends}]")


def _record_pattern(delimiter: str) -> re.Pattern[str]:
    """A sound record of CSV, whose quotations may hold line breaks, or else one line.

    It does not match where a quotation runs past its line and closes no cell.
    """
    if delimiter in _BETWEEN_BLANKS:
        return re.compile(r".*\n")
    mark = re.escape(delimiter)
    bare = rf'(?! *")[^{mark}\n]*+'
    cell = rf"(?:{_QUOTED}|{bare})"
    sound_record = rf"(?:{cell}{mark})*+{cell}\n"
    open_line = rf'(?:(?:{_OPENED}"|{bare}){mark})*+{_OPENED}\n'
    return re.compile(rf"{sound_record}|(?!{open_line}).*\n")


def _lines_of(data: bytes) -> pa.Array:
    """Each with its line break."""
    ends = np.flatnonzero(np.frombuffer(data, np.uint8) == ord("\n")) + 1
    offsets = pa.py_buffer(np.concatenate([[0], ends]).astype(np.int64))
    return pa.Array.from_buffers(TEXT, len(ends), [None, offsets, pa.py_buffer(data)])


def _plain_rows(name: str, lines: pa.Array, delimiter: str, *, is_ascii: bool) -> Rows:
    """A row for each line, as if it had no quotation marks."""
    trim = pc.ascii_trim_whitespace if is_ascii else pc.utf8_trim_whitespace

    def split_some(part: slice) -> tuple[pa.Array, Ints]:
        if delimiter in _BETWEEN_BLANKS:
            cells = pc.ascii_split_whitespace(trim(lines[part]))
            return cells.values if is_ascii else trim(cells.values), np.diff(cells.offsets)
        cells = pc.split_pattern(lines[part], delimiter)
        return trim(cells.values), np.diff(cells.offsets)

    parts = map_all(split_some, slices(len(lines), _LINES_AT_ONCE))
    store = pa.concat_arrays([*(cells for cells, _ in parts), pa.array([""], TEXT)])
    widths = np.concatenate([counts for _, counts in parts]).astype(np.intp)
    numbers = np.arange(len(lines)) + 1
    return Rows(name, delimiter, Cells(store), group_starts(widths), widths, numbers, lines)


def _unquoted(rows: Rows) -> tuple[Rows, Bools]:
    """The rows without the marks round whole cells, and which of them have any others."""
    text = rows.store.text
    marks = np.asarray(pc.count_substring(text, '"'))
    is_in_marks = pc.and_(pc.starts_with(text, '"'), pc.ends_with(text, '"'))
    is_wrapped = (marks == 2) & np.asarray(is_in_marks)
    bare = pc.if_else(is_wrapped, pc.utf8_trim_whitespace(pc.ascii_trim(text, '"')), text)
    has_others = np.logical_or.reduceat((marks > 0) & ~is_wrapped, rows.starts)
    return replace(rows, store=Cells(bare)), has_others


def _records(
    name: str, text: str, lines: pa.Array, chosen: Bools, delimiter: str
) -> dict[int, Row]:
    """The cells of the records that begin on the chosen lines. The later lines of a record get none."""
    pattern = _record_pattern(delimiter)
    offsets = group_starts(np.asarray(pc.utf8_length(lines))).tolist()
    records: dict[int, Row] = {}
    for start in np.flatnonzero(chosen).tolist():
        if start in records:
            continue
        found = pattern.match(text, offsets[start])
        if found is None:
            raise _stray_quote(name, start, "is never closed")
        record = found[0]
        records[start] = tokens(record, delimiter)
        if (count := record.count("\n")) > 1:
            if _swallows_rows(record, delimiter):
                raise _stray_quote(name, start, "takes in the rows below it")
            records |= {start + later: [] for later in range(1, count)}
    return records


def _swallows_rows(record: str, delimiter: str) -> bool:
    """Whether two stray quotes have made one cell of whole rows, each of which is like the record."""
    numbers = list(map(is_number, tokens(record, delimiter)))
    lines = filter(str.strip, record.split("\n"))
    alone = (list(map(is_number, line.split(delimiter))) for line in lines)
    return any(numbers) and all(kinds == numbers for kinds in alone)


def _stray_quote(name: str, start: int, fault: str) -> GeodesyError:
    return GeodesyError(
        f"Cannot read {name}: the quotation mark opened on line {start + 1} {fault}.",
        "mend that line",
        "check delimiter=",
    )
