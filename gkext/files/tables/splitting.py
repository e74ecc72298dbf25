"""Splitting text into cells: plain lines all at once by Arrow, and quoted records by Python's csv."""

from __future__ import annotations

import csv
import re
from dataclasses import replace
from functools import cache, partial

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from gkext.array_types import Bools, Ints
from gkext.errors import GeodesyError
from gkext.files.tables.rows import MAX_COLUMNS, TEXT, Cells, Rows
from gkext.numerics.threads import map_all, slices, thread_count
from gkext.text.numbers import is_number, matches

SPACES, WIDE_SPACES = " ", "  "
_LINES_AT_ONCE = 1 << 16
_SECONDS = r"""(?: ?[\d.,]{1,20}(?:"|″|”|'')|[\d.,]*)"""
_ANGLE = rf"[NSEW]?[+-]?\d{{1,3}}[°º˚] ?\d{{1,2}}(?:[.,]\d+)?['′’]{_SECONDS}[NSEW]?"
_TOKENS = {
    SPACES: re.compile(rf'"([^"]{{0,999}})"(?!\S)|({_ANGLE}(?!\S)|[^ \t\n]+)'),
    WIDE_SPACES: re.compile(r'"([^"]{0,999})"|([^ \t\n]+(?: [^ \t\n]+)*)'),
}


def split(name: str, text: str, delimiter: str) -> Rows:
    """The rows that are not blank. `SPACES` is any run of blanks, and `WIDE_SPACES` one of two or more."""
    rows = _regular_rows(name, text, delimiter) or _uneven_rows(name, text, delimiter)
    rows = rows.trimmed()
    return rows if rows.widths.all() else rows.take(rows.widths > 0)


def _regular_rows(name: str, text: str, delimiter: str) -> Rows | None:
    """By Arrow's CSV reader, if the lines have no quotation marks and equally many cells."""
    from pyarrow import csv as arrow_csv

    is_blank = delimiter in _TOKENS
    unfit = '"\t°º˚' if is_blank else '"'
    if delimiter == WIDE_SPACES or not delimiter.isascii() or any(mark in text for mark in unfit):
        return None
    width = text.count(delimiter, 0, text.find("\n")) + 1
    names = list(map(str, range(min(width, MAX_COLUMNS))))
    try:
        # In Arrow's own memory: its threads abort the process if they free Python's during exit.
        data = pa.scalar(text, TEXT).as_buffer()
        table = arrow_csv.read_csv(
            data,
            arrow_csv.ReadOptions(column_names=names, use_threads=thread_count() > 1),
            arrow_csv.ParseOptions(delimiter=delimiter, quote_char=False, ignore_empty_lines=False),
            arrow_csv.ConvertOptions(column_types=dict.fromkeys(names, TEXT), check_utf8=False),
        )
    except (pa.ArrowInvalid, UnicodeError):
        return None
    chunks = [chunk for column in table.columns for chunk in column.chunks]
    store = Cells(pa.concat_arrays([*chunks, pa.array([""], TEXT)]))
    count = len(table)
    if count < 2 or (is_blank and not store.filled[:-1].all()):
        return None
    if not text.isascii() or any(blank in text for blank in {" ", "\t"} - {delimiter}):
        store = Cells(pc.utf8_trim_whitespace(store.text))
    starts = np.arange(count)
    source = cache(partial(_lines_of, text))
    return Rows(name, delimiter, store, starts, np.full(count, width), starts + 1, source, count)


def _uneven_rows(name: str, text: str, delimiter: str) -> Rows:
    """A row for each line, of any length."""
    lines = _lines_of(text)
    rows = _plain_rows(name, lines, delimiter, is_ascii=text.isascii())
    if delimiter == WIDE_SPACES:
        rows = rows.with_rows(_tokens(lines, np.ones(len(lines), bool), delimiter))
    elif delimiter == SPACES and any(mark in text for mark in '"°º˚'):
        rows, is_quoted = _unquoted(rows)
        rows = rows.with_rows(_tokens(lines, is_quoted | matches(lines, "[°º˚]"), delimiter))
    elif '"' in text:
        rows, is_quoted = _unquoted(rows)
        rows = rows.with_rows(_records(lines, np.flatnonzero(is_quoted), delimiter, name))
    return rows


def tokens(line: str, delimiter: str) -> list[str]:
    """One line's cells between blanks, of which a quotation or an angle such as 50° 02′ is one."""
    return [quoted or bare for quoted, bare in _TOKENS[delimiter].findall(line)]


def _lines_of(text: str) -> pa.Array:
    """Each with its line break."""
    data = text.encode(errors="replace") + (b"" if text.endswith("\n") else b"\n")
    ends = np.flatnonzero(np.frombuffer(data, np.uint8) == ord("\n")) + 1
    offsets = pa.py_buffer(np.concatenate([[0], ends]).astype(np.int64))
    return pa.Array.from_buffers(TEXT, len(ends), [None, offsets, pa.py_buffer(data)])


def _plain_rows(name: str, lines: pa.Array, delimiter: str, *, is_ascii: bool) -> Rows:
    """A row for each line, as if it had no quotation marks."""
    trim = pc.ascii_trim_whitespace if is_ascii else pc.utf8_trim_whitespace

    def split_some(part: slice) -> tuple[pa.Array, Ints]:
        if delimiter in _TOKENS:
            cells = pc.ascii_split_whitespace(trim(lines[part]))
            return cells.values, np.diff(cells.offsets)
        cells = pc.split_pattern(lines[part], delimiter)
        return trim(cells.values), np.diff(cells.offsets)

    parts = map_all(split_some, slices(len(lines), _LINES_AT_ONCE))
    store = pa.concat_arrays([*(cells for cells, _ in parts), pa.array([""], TEXT)])
    widths = np.concatenate([counts for _, counts in parts]).astype(np.intp)
    starts = np.cumsum(widths) - widths
    numbers = np.arange(len(lines)) + 1
    return Rows(name, delimiter, Cells(store), starts, widths, numbers, lambda: lines)


def _unquoted(rows: Rows) -> tuple[Rows, Bools]:
    """The rows without the marks round whole cells, and which of them have any others."""
    text = rows.store.text
    marks = np.asarray(pc.count_substring(text, '"'))
    is_in_marks = pc.and_(pc.starts_with(text, '"'), pc.ends_with(text, '"'))
    is_wrapped = (marks == 2) & np.asarray(is_in_marks)
    bare = pc.if_else(is_wrapped, pc.utf8_trim_whitespace(pc.ascii_trim(text, '"')), text)
    has_others = np.logical_or.reduceat((marks > 0) & ~is_wrapped, rows.starts)
    return replace(rows, store=Cells(bare)), has_others


def _tokens(lines: pa.Array, chosen: Bools, delimiter: str) -> dict[int, list[str]]:
    cells = map(partial(tokens, delimiter=delimiter), lines.filter(chosen).to_pylist())
    return dict(zip(np.flatnonzero(chosen).tolist(), cells, strict=True))


def _records(lines: pa.Array, starts: Ints, delimiter: str, name: str) -> dict[int, list[str]]:
    """The records that begin on these lines. One may run on over later lines, which get no cells."""
    records: dict[int, list[str]] = {}
    usual_limit = csv.field_size_limit(2**31 - 1)  # a cell of WKT can be long
    try:
        for start in starts.tolist():
            if start not in records:
                cells, count = _record(lines, start, delimiter, name)
                records |= {start + later: [] for later in range(1, count)} | {start: cells}
    finally:
        csv.field_size_limit(usual_limit)
    return records


def _record(lines: pa.Array, start: int, delimiter: str, name: str) -> tuple[list[str], int]:
    """A record's cells, and how many lines it takes."""
    following = (lines[at].as_py() for at in range(start, len(lines)))
    reader = csv.reader(following, delimiter=delimiter, skipinitialspace=True, strict=True)
    try:
        cells = next(reader)
    except csv.Error as error:
        if reader.line_num > 1 or "end of data" in str(error):
            raise _stray_quote(name, start, "is never closed") from None
        return _with_quotes_as_text(lines[start].as_py(), delimiter), 1
    if reader.line_num > 1:
        taken = lines[start : start + reader.line_num].to_pylist()
        _check_not_swallowing(cells, taken, delimiter, name, start)
    return cells, reader.line_num


def _with_quotes_as_text(line: str, delimiter: str) -> list[str]:
    """The cells of a line such as ``1;"Dolní" pole;10``, whose marks enclose only a part of a cell."""
    mark = re.escape(delimiter)
    cells = re.findall(
        rf'(?: *"((?:[^"]|"")*+)" *|([^{mark}]*)){mark}', line.rstrip("\n") + delimiter
    )
    return [quoted.replace('""', '"') or bare for quoted, bare in cells]


def _check_not_swallowing(
    cells: list[str], lines: list[str], delimiter: str, name: str, start: int
) -> None:
    """Two stray quotes make one cell of whole rows, each of which is then like the record."""
    numbers = list(map(is_number, cells))
    alone = (list(map(is_number, line.split(delimiter))) for line in lines if line.strip())
    if any(numbers) and all(kinds == numbers for kinds in alone):
        raise _stray_quote(name, start, "takes in the rows below it")


def _stray_quote(name: str, start: int, fault: str) -> GeodesyError:
    return GeodesyError(
        f"Cannot read {name}: the quotation mark opened on line {start + 1} {fault}.",
        "mend that line",
        "check delimiter=",
    )
