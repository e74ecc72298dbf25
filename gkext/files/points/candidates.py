"""Where the coordinates of a list could be, and which of those places the evidence leaves.

Every two neighbouring columns of figures are a candidate, under every delimiter. Each test keeps a
candidate's rows that pass it, and strikes those that are left with under half as many as the best.
"""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import lru_cache
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from gkext.array_types import Bools, Floats, Ints
from gkext.crs.chart import FAR_DEGREES, Chart
from gkext.crs.readings import BORDER, could_land
from gkext.files.evidence import most, narrowed
from gkext.files.points.roles import named_pairs
from gkext.files.tables import delimiters
from gkext.files.tables.rows import Row, cell_at, lower_half
from gkext.files.tables.splitting import SPACES, WIDE_SPACES
from gkext.numerics.arrays import take_rows
from gkext.text.numbers import is_number, rough_value

_NATIONAL = 1e4, 1e8  # the sizes of coordinates in a country's grid
_SURVEYED = 4  # decimals of a degree, which is 10 m
_DECIMAL_COMMA = re.compile(r"[-+]?\d+,\d+")
_PARTS = r"(?:[NSEW] )?-?\d{1,3} \d\d? \d\d?(?:[.,]\d+)?(?: ?[NSEW])?"
_LETTERED = r"[NSEW](?: \d\S*){1,3}|(?:\d\S* ){1,3}[NSEW]"
_SPREAD_ANGLE = re.compile(f"{_PARTS}|{_LETTERED}")


class Figure(NamedTuple):
    """A cell as a coordinate."""

    value: float  # NaN if it is none
    decimals: int
    notation: str  # "" for a plain number, and otherwise an angle's marks without its digits
    is_padded: bool  # as in 007, which is a name


@lru_cache(maxsize=1 << 14, typed=True)
def figure(cell: Any) -> Figure:
    """The cell as a coordinate."""
    text = str(cell)
    fraction = re.search(r"[.,](\d+)\D*$", text)
    marks = re.sub("[NSEW]", "N", re.sub(r"^[-+−]|[\d.,]", "", text))
    notation = "" if is_number(cell) else marks
    decimals = len(fraction[1]) if fraction else 0
    return Figure(rough_value(cell), decimals, notation, bool(re.fullmatch(r"0\d+", text)))


@dataclass(frozen=True)
class Candidate:
    """Two columns, and the rows of the sample that bear them out."""

    delimiter: str | None
    first: int
    second: int
    span: int  # cells to a coordinate: 3 for 50 02 22.2
    is_leftmost: bool  # whether no column is before it
    rows: Ints
    values: Floats  # of shape (rows, 2), as are the next two
    decimals: Ints
    is_padded: Bools
    is_angle: Bools  # by its notation

    def reversed(self) -> Candidate:
        """With its two columns in the other order."""
        pairs = {name: getattr(self, name)[:, ::-1] for name in ("values", "decimals", "is_padded")}
        return replace(self, first=self.second, second=self.first, **pairs)

    @property
    def is_national(self) -> bool:
        return bool(2 * _are_national(self).sum() > len(self.rows))

    @property
    def is_in_degrees(self) -> bool:
        return bool(2 * _are_degrees(self).sum() > len(self.rows))


def joined_cell(row: Row, at: int, span: int) -> Any:
    """The cell at a place, or the text of several if they make an angle, or else ""."""
    cells = row[at : at + span]
    if span == 1:
        return cells[0] if cells else ""
    text = " ".join(map(str, cells))
    return text if len(cells) == span and _SPREAD_ANGLE.fullmatch(text) else ""


def candidate_at(
    rows: list[Row], delimiter: str | None, first: int, second: int, span: int = 1
) -> Candidate:
    """Those two columns, with the rows in which they are figures in one notation."""
    pairs = [[figure(joined_cell(row, at, span)) for at in (first, second)] for row in rows]
    sound = [
        number
        for number, (a, b) in enumerate(pairs)
        if np.isfinite(a.value + b.value) and a.notation == b.notation
    ]

    def table(field: str, kind: type) -> np.ndarray:
        rows_of_values = [[getattr(one, field) for one in pairs[at]] for at in sound]
        return np.array(rows_of_values, kind).reshape(-1, 2)

    values = table("value", float)
    decimals = table("decimals", int)
    decimals = np.where(values == 0, decimals.max(axis=0, initial=0), decimals)  # 0 is exact
    before = (cell for at in sound for cell in rows[at][: min(first, second)])
    is_angle = np.array([bool(pairs[at][0].notation) for at in sound], bool)
    return Candidate(
        delimiter=delimiter,
        first=first,
        second=second,
        span=span,
        is_leftmost=all(cell == "" for cell in before),
        rows=np.array(sound, np.intp),
        values=values,
        decimals=decimals,
        is_padded=table("is_padded", bool),
        is_angle=is_angle,
    )


def candidates_in(
    rows: list[Row], delimiter: str | None, chart: Chart | None
) -> Iterator[Candidate]:
    """Every two neighbouring columns of figures, and every two angles that are spread over several cells."""
    width = max(map(len, rows), default=0)
    used = [at for at in range(width) if any(cell_at(row, at) != "" for row in rows)]
    places = [(first, second, 1) for first, second in pairwise(used)]
    if chart is None or chart.geographic:
        for span in (2, 3, 4):
            last_start = min(width - 2 * span, 4)
            places += [(at, at + span, span) for at in range(last_start + 1)]
    found = (candidate_at(rows, delimiter, *place) for place in places)
    return (candidate for candidate in found if len(candidate.rows))


def _both(flags: Bools) -> Bools:
    return flags[:, 0] & flags[:, 1]


def _are_national(candidate: Candidate) -> Bools:
    size = np.abs(candidate.values)
    return _both((size > _NATIONAL[0]) & (size < _NATIONAL[1]))


def _have_decimals(candidate: Candidate) -> Bools:
    return _both(candidate.decimals > 0)


def _are_degrees(candidate: Candidate) -> Bools:
    """As a survey gives them: with marks or letters, or to many decimals."""
    is_fine = _both(candidate.decimals >= _SURVEYED) | candidate.is_angle
    return is_fine & _both(np.abs(candidate.values) <= 360)


def _are_written_alike(candidate: Candidate) -> Bools:
    """To as many decimals. Long fractions, and those of a few rows, may differ by a last zero."""
    difference = np.abs(np.diff(candidate.decimals)[:, 0])
    may_differ = _both(candidate.decimals >= _SURVEYED) | (len(candidate.rows) < 4)
    return difference <= may_differ  # type: ignore[no-any-return]


def _do_not_count(candidate: Candidate) -> Bools:
    """A column of whole numbers that goes up by one numbers the points."""
    steps = np.diff(candidate.values, axis=0)
    goes_up_by_one = 2 * (steps == 1).sum(axis=0) > len(steps)
    counts = goes_up_by_one & ~candidate.decimals.any(axis=0)
    return np.full(len(candidate.rows), not np.any(counts))


def _tests(chart: Chart | None) -> list[Callable[[Candidate], Bools]]:
    """The kinds of evidence, with the strongest first."""

    def within(margin: float) -> Callable[[Candidate], Bools]:
        return lambda c: could_land(chart, c.values[:, 0].copy(), c.values[:, 1].copy(), margin)  # type: ignore[arg-type]

    tests: list[Callable[[Candidate], Bools]] = [] if chart is None else [within(FAR_DEGREES)]
    tests.append(lambda c: _both(~c.is_padded))
    if chart is None or not chart.geographic:
        tests.append(lambda c: _are_national(c) & _have_decimals(c))
    if chart is None or chart.geographic:
        tests += [_are_degrees, lambda c: np.full(len(c.rows), c.span > 1)]
    if chart is None or not chart.geographic:
        tests.append(_are_national)
    if chart is not None:
        tests.append(within(BORDER))
    return [*tests, _have_decimals, _do_not_count, _are_written_alike]


def surviving(
    candidates: list[Candidate], chart: Chart | None, *, only_by_area: bool = False
) -> list[Candidate]:
    """The candidates that no evidence strikes. A test that few rows pass anywhere says nothing about the
    list.
    """
    for number, test in enumerate(_tests(chart)[: 1 if only_by_area else None]):
        passed = [take_rows(candidate, test(candidate)) for candidate in candidates]
        best = max((len(candidate.rows) for candidate in passed), default=0)
        usual = max((len(candidate.rows) for candidate in candidates), default=0)
        is_area = chart is not None and number == 0
        if best and (is_area or 3 * best > usual):
            candidates = [candidate for candidate in passed if 2 * len(candidate.rows) >= best]
    return candidates


def delimiter_of_points(text: str, chart: Chart | None) -> str:
    """The delimiter under which a header names the coordinates, or else under which they survive."""
    lines = delimiters.first_lines(text)
    sample = "\n".join(lines)
    marks = [mark for mark in (*delimiters.MARKS, SPACES, WIDE_SPACES) if mark in sample + SPACES]
    samples = {mark: delimiters.sample_rows(lines, mark) for mark in marks}
    for mark in delimiters.MARKS[1:]:
        if mark in samples and _is_headed(samples[mark]):
            return mark
    if any(_has_decimal_commas(samples[mark]) for mark in marks if mark != ","):
        marks = [mark for mark in marks if mark != ","]
    pool = [candidate for mark in marks for candidate in candidates_in(samples[mark], mark, chart)]
    left = surviving(pool, chart)
    if not left:
        return delimiters.of_table(text) if marks[0] != SPACES else SPACES
    # Tabs that only pad the lines leave fewer of them in line than blanks do.
    in_line = {c.delimiter: 0 for c in left}
    for candidate in left:
        in_line[candidate.delimiter] = max(in_line[candidate.delimiter], len(candidate.rows))
    blanks = in_line.get(SPACES, 0)
    return narrowed(in_line, lambda mark: mark != "\t" or in_line[mark] >= blanks)[0] or SPACES


def _has_decimal_commas(rows: list[Row]) -> bool:
    """Whether most rows have two numbers such as 873,70, which a comma as delimiter would cut."""
    counts = (sum(bool(_DECIMAL_COMMA.fullmatch(cell)) for cell in row) for row in lower_half(rows))
    return most(count >= 2 for count in counts)


def _is_headed(rows: list[Row]) -> bool:
    """Whether a row names two columns, and most of the rows below it have figures in them."""
    for at, row in enumerate(rows[:-1]):
        for pair in named_pairs([str(cell).lstrip(delimiters.COMMENT_MARKS) for cell in row]):
            if 2 * len(candidate_at(rows[at + 1 :], None, *pair.places).rows) >= len(rows) - at - 1:
                return True
    return False
