"""Splitting text into cells. Plain lines are split all at once, and the others one by one."""

from __future__ import annotations

import re
from dataclasses import replace
from itertools import compress

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from gkext.array_types import Bools, Ints
from gkext.errors import GeodesyError
from gkext.files.rows import TEXT, Cells, Rows
from gkext.numerics import scanning
from gkext.text.numbers import is_number, matches

SPACES, WIDE_SPACES = " ", "  "
_ANGLE = r"""(?:[NSEW] ?)?[+-]?\d{1,3}[°º˚] ?\d{1,2}['′’] ?[\d.,]{1,20}(?:"|″|”|'')?(?: ?[NSEW](?!\S))?"""
_TOKENS = {
    SPACES: re.compile(
        rf'"([^"]{{0,999}})"(?!\S)|({_ANGLE}|[^ \t]+(?: [NSEW](?!\S)(?<=[\d°] .))?)'
    ),
    WIDE_SPACES: re.compile(r'"([^"]{0,999})"|([^ \t]+(?: [^ \t]+)*)'),
}
_NOT_PLAIN = r'["°º˚]|\d [NSEW](\s|$)'
_QUOTED = re.compile(rb' *+"((?:[^"]++|"")*+)"')


def split(name: str, text: str, delimiter: str) -> Rows:
    data = text.encode(errors="replace") + (b"" if text.endswith("\n") else b"\n")
    rows, places, odd = _plain_rows(name, data, delimiter)
    if delimiter == WIDE_SPACES or not delimiter.isascii():
        odd[:] = True
    lines = np.flatnonzero(odd).tolist()
    if delimiter in _TOKENS:
        records = _tokens(data, places, lines, delimiter)
    else:
        records = _records(data, places, lines, delimiter, name)
    rows = rows.with_rows(records)
    return rows if rows.widths.all() else rows.take(rows.widths > 0)


def _plain_rows(name: str, data: bytes, delimiter: str) -> tuple[Rows, Ints, Bools]:
    """A row for each line, where each line begins, and which of them need a closer look."""
    mark = scanning.BLANKS if delimiter in _TOKENS or not delimiter.isascii() else ord(delimiter)
    # Room for the worst case, of which only what is written takes memory.
    cells, odd = np.zeros(len(data), np.uint8), np.empty(len(data), bool)
    ends, firsts, places = (np.empty(len(data) + 2, np.int64) for _ in range(3))
    lines = scanning.split_lines(
        np.frombuffer(data, np.uint8), mark, cells, ends, firsts, places, odd
    )
    count = firsts[lines]
    ends[count + 1] = ends[count]  # the blank cell that `Rows` ends with
    store = pa.Array.from_buffers(TEXT, count + 1, [None, pa.py_buffer(ends), pa.py_buffer(cells)])
    rows = Rows(
        name,
        delimiter,
        Cells(store),
        firsts[:lines],
        np.diff(firsts[: lines + 1]),
        np.arange(1, lines + 1),
    )
    if not data.isascii():  # which has more kinds of blank
        rows = replace(rows, store=Cells(pc.utf8_trim_whitespace(store))).trimmed()
    return rows, places[: lines + 1], odd[:lines]


def _tokens(data: bytes, places: Ints, lines: list[int], delimiter: str) -> dict[int, list[str]]:
    whole = pa.Array.from_buffers(
        TEXT, len(places) - 1, [None, pa.py_buffer(places), pa.py_buffer(data)]
    )
    doubtful = pc.utf8_trim_whitespace(whole.take(pa.array(lines, pa.int64())))
    chosen = matches(doubtful, _NOT_PLAIN if delimiter == SPACES else ".")
    tokens = map(_TOKENS[delimiter].findall, doubtful.filter(chosen).to_pylist())
    cells = ([quoted or bare for quoted, bare in found] for found in tokens)
    return dict(zip(compress(lines, chosen), cells, strict=True))


def _records(
    data: bytes, places: Ints, lines: list[int], delimiter: str, name: str
) -> dict[int, list[str]]:
    """A record may run on over later lines, which are then left with no cells."""
    records: dict[int, list[str]] = {}
    for line in lines:
        if line not in records:
            cells, end = _record(data, int(places[line]), delimiter.encode(), name, line + 1)
            if more := data.count(b"\n", places[line], end):
                _check_not_swallowing(
                    cells, data[places[line] : end].decode(), delimiter, name, line + 1
                )
            records |= {line: cells} | {line + 1 + later: [] for later in range(more)}
    return records


def _record(data: bytes, at: int, mark: bytes, name: str, line: int) -> tuple[list[str], int]:
    """The cells that begin at ``at``, and where they end. Quotes within a cell are its text."""
    cells = []
    while True:
        quoted = _QUOTED.match(data, at)
        after = quoted.end() if quoted else at
        line_end = data.index(b"\n", after)
        end = found if (found := data.find(mark, after, line_end)) >= 0 else line_end
        if quoted and not data[after:end].strip():
            cells.append(quoted[1].replace(b'""', b'"').decode())
        elif b"\n" in quoted[1] if quoted else data[at:end].lstrip(b" ").startswith(b'"'):
            raise _stray_quote(name, line, "is never closed")
        else:
            cells.append(data[at:end].decode())
        if end == line_end:
            return cells, end
        at = end + len(mark)


def _check_not_swallowing(
    cells: list[str], text: str, delimiter: str, name: str, line: int
) -> None:
    """Two stray quotes make one cell of whole rows, each of which is then like the record."""
    numbers = list(map(is_number, cells))
    alone = (list(map(is_number, row.split(delimiter))) for row in text.split("\n") if row)
    if any(numbers) and all(kinds == numbers for kinds in alone):
        raise _stray_quote(name, line, "takes in the rows below it")


def _stray_quote(name: str, line: int, fault: str) -> GeodesyError:
    return GeodesyError(
        f"Cannot read {name}: the quotation mark opened on line {line} {fault}. Mend that line, or "
        "check delimiter=."
    )
