"""Telling the points of a list from its titles, remarks and totals, and putting them in columns."""

from __future__ import annotations

import re
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pyarrow.compute as pc

from gkext.advice import with_advice
from gkext.array_types import Bools, Floats, Ints
from gkext.errors import GeodesyError
from gkext.files.points.candidates import Candidate
from gkext.files.points.layout import Layout
from gkext.files.points.roles import TIME, ColumnPair, named_pairs
from gkext.files.tables.rows import Cells, Row, Rows
from gkext.files.tables.splitting import SPACES
from gkext.numerics.threads import map_all
from gkext.text.numbers import Numbers, degrees, is_figure, is_number, matches

_SHIFTS = (1, 2, 3, -1, -2, -3)  # by which blanks may move a row: a name such as "TB 12", or none
_ANGLE = 360
_MOST_COLUMNS = 30
_SAMPLE = 2000
_MISTYPED = r"^[+-]?\w*\d\w*[.,]\w*\d\w*$"  # such as 25I.30, which is to be reported and not moved


class Table(NamedTuple):
    """The points, with a column for each thing that the list says of them."""

    rows: Rows
    labels: Row
    cells: list[Cells]
    pair: ColumnPair
    doubts: list[str]  # sentences on what was left out
    are_unusual: Bools  # rows whose figures are far from the size of a national grid's others

    @property
    def coordinates(self) -> list[Numbers]:
        return [self.cells[at].numbers for at in self.pair.places]


@dataclass(frozen=True)
class _Axis:
    """One coordinate of every row, against what is usual for it."""

    cells: Cells
    is_figure: Bools
    has_form: Bools  # decimals, where the list always has them
    has_size: Bools
    values: Floats
    usual_size: float

    def offset(self, rows: Ints | slice) -> Floats:
        return np.abs(np.abs(self.values[rows]) - self.usual_size)

    @property
    def is_usual(self) -> Bools:
        return self.has_size & self.has_form


def _axes(rows: Rows, usual: Candidate, shift: int | Ints) -> list[_Axis]:
    def axis(which: int) -> _Axis:
        at = (usual.first, usual.second)[which] + shift
        cells = rows.cells(at) if usual.span == 1 else rows.joined(at, at + usual.span, " ")
        numbers = cells.numbers
        values, is_exact = numbers.rough, numbers.has_decimals
        sizes = np.abs(usual.values[:, which])
        size = float(np.median(sizes)) if len(sizes) else np.nan
        if usual.is_angle.any() or usual.span > 1:
            values = values.copy()
            values[~numbers.valid] = [
                degrees(t)[0] for t in cells.text.filter(~numbers.valid).to_pylist()
            ]
            is_exact = is_exact | ~numbers.valid
        if size <= _ANGLE:
            has_size = np.abs(values) <= max(_ANGLE, 10 * size)
        else:
            sizes = np.abs(values)
            has_size = (sizes > size / 10) & (sizes < size * 10)
        needs_decimals = (usual.decimals[:, which] > 0).all() and not usual.is_national
        has_form = is_exact | (values == 0) | (not needs_decimals)
        return _Axis(cells, ~np.isnan(values), has_form, has_size, values, size)

    return map_all(axis, (0, 1))


def _shifts(rows: Rows, usual: Candidate, x: _Axis, y: _Axis) -> Ints:
    """For each row, by how many cells its coordinates stand further right than usual."""
    shifts = np.zeros(len(rows), np.intp)
    open_rows = np.flatnonzero(~(x.is_usual & y.is_usual))
    for shift in _SHIFTS if rows.delimiter == SPACES else ():
        if len(open_rows) and min(usual.first, usual.second) + shift >= 0:
            a, b = _axes(rows.take(open_rows), usual, shift)
            shifted_offset = a.offset(slice(None)) + b.offset(slice(None))
            is_farther = shifted_offset > x.offset(open_rows) + y.offset(open_rows)
            fits = a.is_usual & b.is_usual & ~is_farther
            shifts[open_rows[fits]] = shift
            open_rows = open_rows[~fits]
    return shifts


def point_table(
    layout: Layout, *, has_titles: bool, by_position: bool, has_short_names: bool
) -> Table:
    """The list's points in columns, without its titles, remarks and sums.

    ``by_position`` reads the cells after the coordinates from the left, one for each column.
    ``has_short_names`` says that a name which repeats is whole, and takes no further word.
    """
    rows, labels, usual = layout.header.body, layout.labels, layout.coordinates
    a, b = _axes(rows, usual, 0)
    shifts = _shifts(rows, usual, a, b)
    if shifts.any():
        a, b = _axes(rows, usual, shifts)
    is_point = (a.is_usual & b.is_usual) | (a.is_figure & b.is_figure & a.has_form & b.has_form)
    for at in np.flatnonzero(~is_point).tolist():
        is_point[at] = _is_faulty_point(at, a, b, rows.row(at), usual)
    first = 0
    if has_titles:
        have_decimals = a.cells.numbers.has_decimals & b.cells.numbers.has_decimals
        is_sure = is_point & (a.is_usual | b.is_usual | have_decimals)
        first = int(is_sure.argmax())
        labels = _unknown_header(rows, first)
    is_point[:first] = False
    is_remark = ~is_point & ((np.arange(len(rows)) >= first) | (a.is_figure & b.is_figure))
    doubts = _remarks(rows, is_remark)
    if labels and layout.meaning == "first" and not (usual.is_national or usual.is_in_degrees):
        cause = (
            f"The header of {rows.name} names no coordinates, so columns {usual.first + 1} and "
            f"{usual.second + 1} were taken for them."
        )
        doubts.append(with_advice(cause, "if they are not, name them with xy="))
    if _ends_with_sums(is_point, a, b):
        doubts.append(
            f"Line {rows.lines[-1]} of {rows.name} holds the sums of the columns, and was left out."
        )
        is_point[-1] = False
    if not is_point.all():
        rows = rows.take(is_point)
        shifts = shifts[is_point]
        a, b = _axes(rows, usual, shifts)
    layout = layout._replace(labels=labels)
    cells, pair = _up_to_coordinates(rows, layout, shifts, [a, b], has_short_names)
    tail_start = shifts + max(usual.first, usual.second) + usual.span
    cells += _trailing_columns(rows, tail_start, labels[len(cells) :], by_position=by_position)
    cells += [rows.cells(-1) for _ in labels[len(cells) :]]
    are_unusual = ~(a.has_size & b.has_size) & usual.is_national
    return Table(rows, labels, cells, pair, doubts, are_unusual)


def _is_faulty_point(at: int, a: _Axis, b: _Axis, row: Row, usual: Candidate) -> bool:
    """Whether a line is a point with a coordinate mistyped or missing, and not words."""
    texts = [axis.cells.text[at].as_py() for axis in (a, b)]
    are_blank = [bool(axis.cells.numbers.blank[at]) for axis in (a, b)]
    if a.is_figure[at] and b.is_figure[at]:
        return True
    if all(are_blank):
        return bool(re.fullmatch(r"\S*\d\S*", str(row[0]))) and usual.first > 0
    has_digits = [bool(re.search(r"\d", text)) for text in texts]
    is_like = [
        bool(re.search(r"\d[.,]\d+\D?$" if usual.decimals.any() else r"\d{5}", text))
        for text in texts
    ]
    is_like = [like and text.count(".") < 2 for like, text in zip(is_like, texts, strict=True)]
    if any(is_like) and all(
        digits or blank for digits, blank in zip(has_digits, are_blank, strict=True)
    ):
        return True
    return any(axis.is_usual[at] and axis.cells.numbers.has_decimals[at] for axis in (a, b))


def _unknown_header(rows: Rows, first: int) -> Row:
    """The line above the points, if it has a word for each of their columns."""
    above = rows.row(first - 1) if first else []
    fits = len(above) == rows.widths[first:].max(initial=0) and not any(map(is_figure, above))
    return above if fits else []


def _remarks(rows: Rows, among: Bools) -> list[str]:
    """Titles go without saying, unless they have figures where the coordinates stand."""
    if not among.any():
        return []
    cause = f"Left out {rows.name_lines(among)}, with words where a point should be."
    return [with_advice(cause, "if it is a point, mend it", "name the columns with xy=")]


def _ends_with_sums(is_point: Bools, a: _Axis, b: _Axis) -> bool:
    """A spreadsheet's last row may hold the columns' sums."""
    if is_point.sum() < 3 or not is_point[-1]:
        return False
    for axis in (a, b):
        values = axis.cells.numbers.rough[is_point]
        is_large = abs(values[-1]) > 1.5 * np.abs(values[-3:-1]).max()
        if not (is_large and abs(values[:-1].sum() - values[-1]) < 1):
            return False
    return True


def _up_to_coordinates(
    rows: Rows, layout: Layout, shifts: Ints, axes: list[_Axis], has_short_names: bool
) -> tuple[list[Cells], ColumnPair]:
    """The columns as far as the last coordinate, and the places of the coordinates among them."""
    usual = layout.coordinates
    left, right = sorted((usual.first, usual.second))
    head = _head(rows, layout, shifts + left, has_short_names)
    ordered = axes if usual.first < usual.second else axes[::-1]
    between = [rows.cells(shifts + at) for at in range(left + usual.span, right)]
    cells = [*head, ordered[0].cells, *between, ordered[1].cells]
    places = len(head), len(cells) - 1
    first, second = places if usual.first < usual.second else places[::-1]
    return cells, ColumnPair(first, second, layout.meaning)


def _head(rows: Rows, layout: Layout, counts: Ints, has_short_names: bool) -> list[Cells]:
    """The columns before the coordinates, of which each row has ``counts`` cells.

    Between blanks, the name takes the words that the other columns leave. Without a header, a first
    word that has no digit or that repeats is no name by itself.
    """
    if rows.delimiter != SPACES or not counts.any():
        return rows.columns(min(layout.coordinates.first, layout.coordinates.second))
    if pairs := [pair for pair in named_pairs(layout.labels) if pair.meaning == layout.meaning]:
        width = max(min(pairs[0].places), 1)
    else:
        width = int(counts[counts > 0].min())
        first = rows.cells(0).text
        if (
            width > 1
            and not has_short_names
            and (not matches(first, r"\d").any() or len(pc.unique(first)) < len(rows))
        ):
            before = (rows.cells(counts - back).text for back in (1, 2))
            width = 1 + sum(bool(matches(text, TIME).all()) for text in before)
    if (counts == width).all():
        return rows.columns(width)
    after_name = np.maximum(counts - width + 1, np.minimum(counts, 1))
    others = [np.where(after_name + at < counts, after_name + at, -1) for at in range(width - 1)]
    return [rows.joined(0, after_name, " "), *map(rows.cells, others)]


def _trailing_columns(rows: Rows, start: Ints, labels: Row, *, by_position: bool) -> list[Cells]:
    """The columns from each row's cell ``start`` on, under the ``labels`` that are left."""
    counts = rows.widths - start
    width = int(counts.max(initial=0))
    if rows.delimiter == SPACES and not by_position and width:
        return _between_blanks(rows, start, len(labels))
    if rows.delimiter == "," and (last := _description(rows, start, labels)) is not None:
        columns = [rows.cells(start + at) for at in range(last)]
        return [*columns, rows.joined(start + last, rows.widths, ", ")]
    rows.check_width(width)
    return [rows.cells(start + at) for at in range(width)]


def _description(rows: Rows, start: Ints, labels: Row) -> int | None:
    """The last column, if it is text whose commas make some lines longer than the rest."""
    counts = rows.widths - start
    has_header = bool(labels)
    if not has_header and len(np.unique(counts)) < 2:
        return None
    sample = rows.take(slice(_SAMPLE))
    width = min(int(counts.max(initial=0)), _MOST_COLUMNS)
    worded = (
        at for at in range(width) if matches(sample.cells(start[:_SAMPLE] + at).text, r"\pL").any()
    )
    last = len(labels) - 1 if has_header else next(worded, None)
    if last is not None and not has_header:
        last = int(counts[counts > last].min()) - 1
    if last is None or not (longer := counts > last + 1).any():
        return None
    at = int(longer.argmax())
    if not is_number(rows.row(at)[start[at] + last]):
        return last
    if has_header and not longer.all():
        raise GeodesyError(
            f"There are more values than the header has names on {rows.name_lines(longer)}.",
            "quote the values that hold a comma",
            "check delimiter=",
        )
    return None


class _Slot(NamedTuple):
    """A column of numbers, as the rows that have all their numbers show it."""

    has_decimals: bool  # in some cell
    has_whole: bool
    low: float
    high: float

    def has_form(self, cells: Numbers) -> Bools:
        return np.where(cells.has_decimals, self.has_decimals, self.has_whole)

    def has_size(self, cells: Numbers) -> Bools:
        margin = max(self.high - self.low, 0.2 * abs(self.high), 0.05 if self.has_decimals else 1)
        return (cells.rough >= self.low - margin) & (cells.rough <= self.high + margin)


def _between_blanks(rows: Rows, start: Ints, labelled: int) -> list[Cells]:
    """The trailing columns, where a missing cell leaves no trace and a description is split into words.

    So a number goes only to a column of its own form and size, and whatever follows the numbers is one text.
    """
    counts, cells = _leading_numbers(rows, start)
    if (rows.widths == start + len(cells)).all() and (counts == len(cells)).all():
        return cells
    has_words = rows.widths > start + counts
    slots = _slots(counts, [column.numbers for column in cells], has_words)
    if labelled:
        slots = slots[: max(labelled - int(has_words.any()), 1)]
    cursor = start.copy()
    columns = []
    for at in range(len(slots)):
        left = start + counts - cursor  # the numbers that a row has still to place
        takes = left > 0
        if (short := takes & (left < len(slots) - at)).any():
            takes[short] = _belong(rows.take(short), cursor[short], slots[at:], is_first=at == 0)
        columns.append(rows.cells(np.where(takes, cursor, -1)))
        cursor += takes
    for _ in range(_single_words(rows, cursor, labelled - len(slots))):
        columns.append(rows.cells(cursor))
        cursor += 1
    if (rows.widths > cursor).any():
        columns.append(rows.joined(cursor, rows.widths, " "))
    return columns


def _single_words(rows: Rows, cursor: Ints, labelled: int) -> int:
    """How many columns of one word each come before the last text.

    Without labels, they are there only if every row has as many, and a later one is all figures.
    """
    if labelled > 0:
        return labelled - 1
    counts = rows.widths - cursor
    if counts.min() != counts.max():
        return 0
    later = (rows.cells(cursor + at).text for at in range(1, min(counts[0], _MOST_COLUMNS)))
    return int(counts[0]) if any(matches(text, r"^-?\d+[.,:-]\d").all() for text in later) else 0


def _leading_numbers(rows: Rows, start: Ints) -> tuple[Ints, list[Cells]]:
    """How many numbers each row has before its first word, and those columns as they stand."""
    counts = np.zeros(len(rows), np.intp)
    running = np.ones(len(rows), bool)
    columns = []
    for at in range(min(int((rows.widths - start).max()), _MOST_COLUMNS)):
        column = rows.cells(start + at)
        columns.append(column)
        could_be_number = column.numbers.valid.copy()
        others = running & ~could_be_number & column.filled
        is_mistyped = matches(column.text.filter(others), _MISTYPED)
        could_be_number[others] = column.numbers.blank[others] | is_mistyped
        running &= could_be_number
        counts += running
        if not running.any():
            break
    return counts, columns


def _slots(counts: Ints, columns: list[Numbers], has_words: Bools) -> list[_Slot]:
    """A number that only begins some descriptions makes no column."""
    width = 0
    for column in columns:
        here = (counts > width) & column.valid
        is_rare = here.sum() < 0.5 * len(counts) and has_words[here].all()
        if not here.any() or (is_rare and not column.has_decimals[here].any()):
            break
        width += 1

    def described(column: Numbers) -> _Slot:
        chosen = np.flatnonzero((counts >= width) & column.valid)[:_SAMPLE]
        values = column.rough[chosen] if len(chosen) else np.zeros(1)
        decimals = column.has_decimals[chosen]
        return _Slot(bool(decimals.any()), not decimals.all(), values.min(), values.max())

    return list(map(described, columns[:width]))


def _belong(rows: Rows, cursor: Ints, slots: list[_Slot], *, is_first: bool) -> Bools:
    """Whether the next number of rows that lack some is the first slot's, and not a later one's."""
    cells = rows.cells(cursor).numbers
    possible = np.ones((len(slots), len(rows)), bool)
    forms = np.array([slot.has_form(cells) for slot in slots])
    sizes = np.array([slot.has_size(cells) for slot in slots])
    # A whole number may have lost its zeros, so its size tells more than its form.
    for fits in (forms | ~cells.has_decimals, sizes, forms):
        possible = np.where((possible & fits).any(axis=0), possible & fits, possible)
    tied = cells.valid & possible[0] & possible[1:].any(axis=0)
    if is_first and slots[0].has_decimals and tied.any():
        raise GeodesyError(
            f"A value is missing on {rows.name_lines(tied)}, and {cells.example(tied)} could be the height "
            "or a later column.",
            'write "-" for the missing value',
            "pass height= with the position of the heights to read every line from the left",
        )
    return ~cells.valid | possible[0]  # type: ignore[no-any-return]
