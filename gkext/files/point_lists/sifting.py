"""Telling the points of a list from its titles and totals, and putting their coordinates in line."""

from __future__ import annotations

import re
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from gkext.array_types import Bools
from gkext.errors import warn
from gkext.files.point_lists.layout import SAMPLE, Layout, has_decimals
from gkext.files.rows import Rows, cell_at, lower_half
from gkext.files.splitting import SPACES
from gkext.numerics.threads import map_all
from gkext.text.numbers import Numbers, is_figure, rough_value

_ANGLE, _NATIONAL = 360, 1e4  # the sizes of coordinates in degrees, and in a country's grid


@dataclass(frozen=True)
class _Usual:
    """The places of the coordinates, and their size in most rows."""

    places: tuple[int, int]
    sizes: list[float]

    @property
    def is_national(self) -> bool:
        return min(self.sizes) > _NATIONAL

    def fits(self, values: Any, which: int) -> Any:
        size, usual = np.abs(values), self.sizes[which]
        return size <= _ANGLE if usual <= _ANGLE else (usual / 10 < size) & (size < usual * 10)

    def cells(self, row: list[Any], shift: int = 0) -> list[Any]:
        return [cell_at(row, at + shift) for at in self.places]

    def typical(self, row: list[Any], shift: int = 0) -> list[bool]:
        return [self.fits(rough_value(cell), i) for i, cell in enumerate(self.cells(row, shift))]


def _usual(layout: Layout) -> _Usual:
    places = layout.pair.places
    figures = [[rough_value(cell_at(row, at)) for at in places] for row in layout.rows.head(SAMPLE)]
    sample = lower_half([pair for pair in figures if np.isfinite(pair).all()]) or [[np.nan] * 2]
    return _Usual(places, list(np.median(np.abs(sample), axis=0)))


def sifted(layout: Layout, *, has_titles: bool) -> tuple[Layout, list[Numbers]]:
    """The layout with only its points, and their two columns of coordinates."""
    rows, usual, labels = layout.rows, _usual(layout), layout.labels
    columns = map_all(partial(_numbers, rows), usual.places)
    odd = {at: rows.row(at) for at in np.flatnonzero(_are_odd(rows, columns, usual)).tolist()}
    moved = {}
    if rows.delimiter == SPACES:
        moved = {at: new for at, row in odd.items() if (new := _realigned(row, usual)) is not row}
    left_out = np.zeros(len(rows), bool)
    for at, row in (odd | moved).items():
        left_out[at] = _is_remark(row, usual)
    first = _first_point(odd | moved, left_out, usual) if has_titles else 0
    if first and not labels and rows.widths[first - 1] == rows.widths[first:].max(initial=0):
        labels = [] if any(map(is_figure, rows.row(first - 1))) else rows.row(first - 1)
    left_out[:first] = True
    _warn_of_remarks(rows, left_out, first)
    if len(rows) - 1 in odd and _ends_with_sums(rows, columns, left_out):
        warn(
            f"Line {rows.lines[-1]} of {rows.name} holds the sums of the columns, and was left out."
        )
        left_out[-1] = True
    if moved or left_out.any():
        rows = rows.with_rows(moved).take(~left_out)
        columns = map_all(partial(_numbers, rows), usual.places)
    return Layout(rows, labels, layout.pair), columns


def _numbers(rows: Rows, at: int) -> Numbers:
    return rows.cells(at).numbers()


def _are_odd(rows: Rows, columns: list[Numbers], usual: _Usual) -> Bools:
    """The few rows that are worth a look one by one."""
    odd = ~(columns[0].valid & columns[1].valid)
    if usual.is_national:
        odd |= ~(usual.fits(columns[0].rough, 0) & usual.fits(columns[1].rough, 1))
    elif len(rows):
        odd |= rows.widths != np.median(rows.widths)
        odd &= ~(columns[0].has_decimals & columns[1].has_decimals)
    odd[:SAMPLE] = odd[-1:] = True
    return odd


def _realigned(row: list[Any], usual: _Usual) -> list[Any]:
    """Blanks also split a name such as "TB 12", and hide a missing one."""
    left, in_place = min(usual.places), all(usual.typical(row))
    if left == 0 or (in_place and (has_decimals(row[left]) or usual.sizes[0] > _ANGLE)):
        return row
    for shift in (1, 2, 3, -1):
        if all(usual.typical(row, shift)) and (
            not in_place or all(map(has_decimals, usual.cells(row, shift)))
        ):
            return [" ".join(row[: shift + 1]), *row[shift + 1 :]] if shift > 0 else ["", *row]
    return row


def _is_remark(row: list[Any], usual: _Usual) -> bool:
    """Words, with nothing like a coordinate. A numbered point with a typing error is no remark."""
    cells, start = usual.cells(row), str(next(cell for cell in row if cell != ""))
    if all(map(is_figure, cells)) or any(re.search(r"\d[.,]\d|\d{5}", str(cell)) for cell in cells):
        return False
    return not re.fullmatch(r"\S*\d\S*", start)


def _first_point(odd: dict[int, list[Any]], remarks: Bools, usual: _Usual) -> int:
    """A line with one good coordinate is a point with a typing error, and is not passed over."""

    def is_point(row: list[Any]) -> bool:
        cells = usual.cells(row)
        exact = [has_decimals(cell) or usual.is_national for cell in cells]
        if any(map(min, usual.typical(row), exact)):
            return True
        if not all(map(is_figure, cells)):
            return False
        is_word = min(usual.places) > 0 and re.fullmatch(r"\D{4,}", str(row[0]))
        return all(map(has_decimals, cells)) or not is_word

    starts = (at for at in range(len(remarks)) if at not in odd or is_point(odd[at]))
    return next(starts, 0)


def _warn_of_remarks(rows: Rows, left_out: Bools, first: int) -> None:
    """Titles go without saying, unless they have figures enough for a point."""
    doubtful = left_out.copy()
    doubtful[:first] = [sum(map(is_figure, row)) > 1 for row in rows.head(first)]
    if doubtful.any():
        warn(
            f"Left out {rows.name_lines(doubtful)}, with words where a point should be. If it is a "
            "point, mend it or name the columns with xy=."
        )


def _ends_with_sums(rows: Rows, columns: list[Numbers], left_out: Bools) -> bool:
    """A spreadsheet's last row may hold the columns' sums."""
    if left_out[-1] or (~left_out).sum() < 4 or all(map(is_figure, rows.row(len(rows) - 1))):
        return False
    values = [column.rough[~left_out] for column in columns]
    return all(abs(v[-1]) > 1.5 * abs(v[-2]) > 0 and abs(v[:-1].sum() - v[-1]) < 1 for v in values)
