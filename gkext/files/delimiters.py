"""Which mark parts the cells of a text file."""

from __future__ import annotations

import re
from collections import Counter
from itertools import islice, pairwise

from gkext.errors import GeodesyError
from gkext.files.rows import lower_half
from gkext.files.splitting import SPACES, WIDE_SPACES, split
from gkext.text.numbers import is_figure, is_number

Sample = list[list[str]]
COMMENT = r"(?:#|//|;|\*|!|%|--+\s|REM\s)"
_MARKS = ("\t", ";", "|", ",")  # a comma last, since it is also a decimal mark and common in text
_LINES, _CELLS, _LETTERS = 200, 50, 400_000  # of the sample
_MOST = 0.6
_RUN_ON = re.compile(r"[.,]\d+ +-?\d+[.,]\d|\d{5}\S* +-?\d{5}")
_DECIMAL_COMMA = re.compile(r"\d,\d+[^\s,.]{0,3}( [NSEW])?[ \t]+[NSEW-]?\d")
_GROUPED = re.compile(r"(?m)(?:^|  |\t)-?\d{1,3}(?: \d{3})+[.,]\d+(?:  |\t|$)")  # 1 069 452,42


def _first_lines(text: str, comment: str) -> list[str]:
    lines = text[: text.find("\n", _LETTERS) + 1 or None].split("\n")
    return list(islice((s for s in lines if s.strip() and not re.match(comment, s)), _LINES))


def _sample(lines: list[str], mark: str) -> Sample:
    try:
        rows = split("", "\n".join(lines), mark).head(_LINES)
    except GeodesyError:  # a quotation runs past the sample, or is a stray one
        rows = [re.sub(r'"[^"]*"', "quoted", line).split(mark) for line in lines]
    return [row[:_CELLS] for row in rows]


def _share(flags: list[bool]) -> float:
    return sum(flags) / max(len(flags), 1)


def of_table(text: str) -> str:
    """The one that gives a consistent table under a header."""
    lines = _first_lines(text, "#") or [""]
    samples = {mark: _sample(lines, mark) for mark in _MARKS}
    shares = {m: _share([len(row) > 1 for row in lower_half(rows)]) for m, rows in samples.items()}
    splitting = [mark for mark in _MARKS if shares[mark] >= _MOST]
    if splitting == [","] and "," not in lines[0] and all(map(is_figure, lines[1:])):
        return ";"  # a single column with decimal commas
    if not splitting:
        return max((";", *_MARKS), key=shares.__getitem__)
    return max(splitting, key=lambda mark: _table_merit(samples[mark]))


def _table_merit(rows: Sample) -> tuple[bool, bool, int, bool]:
    body = lower_half(rows)
    width, count = Counter(map(len, body)).most_common(1)[0]
    is_headed = any(
        len(row) >= max(width, 2) and len(below) > 1 and not any(map(is_number, row))
        for row, below in pairwise(rows)
    )
    numbers = sum(is_number(cell) for row in body for cell in row)
    return is_headed, count >= 0.9 * len(body), numbers, len(rows[0]) >= width


def of_points(text: str) -> str:
    """The first that gives two coordinates a cell each, and else blanks."""
    lines = _first_lines(text, rf"\s*{COMMENT}(?!\d|[^;]*;)") or [""]
    body = "\n".join(lines[len(lines) // 2 :])
    blanks = WIDE_SPACES if _GROUPED.search(body) else SPACES
    for mark in _MARKS:
        rows = lower_half(_sample(lines, mark)) if mark in body else []
        if _share(list(map(_has_coordinates, rows))) < _MOST:
            continue
        if mark == "\t" and _is_padding(lines):
            return blanks
        if mark != "," or not _DECIMAL_COMMA.search(body):
            return mark
        return max((blanks, mark), key=lambda choice: _share_of_figures(_sample(lines, choice)))
    return blanks if re.search(r"\S\s+\S", body) else of_table(text)


def _has_coordinates(row: list[str]) -> bool:
    others = [cell for cell in row if not is_figure(cell)]
    return len(row) - len(others) >= 2 and not any(map(_RUN_ON.search, others[:1]))


def _share_of_figures(rows: Sample) -> float:
    return _share([is_figure(cell) for row in lower_half(rows) for cell in row if cell])


def _is_padding(lines: list[str]) -> bool:
    """Two tabs enclose a missing cell, unless they push the coordinates out of their columns."""
    rows = [line.split("\t") for line in lines]
    starts = {
        next(
            (i for i, cell in enumerate(row) if is_figure(cell) and not cell.strip().isdecimal()), 0
        )
        for row in rows
        if _has_coordinates(row)
    }
    return len(starts) > 1 or any(_RUN_ON.search(cell) for row in rows for cell in row[:3])
