"""The names, heights and other columns of a list of points."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
import pyarrow.compute as pc

from gkext.errors import GeodesyError
from gkext.files.point_lists.layout import SAMPLE, Layout
from gkext.files.point_lists.roles import NONE, named_pair, places_of
from gkext.files.point_lists.tails import tail_columns
from gkext.files.rows import Cells, cell_at
from gkext.files.splitting import SPACES
from gkext.text.numbers import Numbers, is_number, matches


def columns_of(layout: Layout, coordinates: list[Numbers], *, by_position: bool) -> ListColumns:
    known = dict(zip(layout.pair.places, coordinates, strict=True))
    return ListColumns(layout, _aligned(layout, known, by_position=by_position), known)


@dataclass
class ListColumns:
    """Each is read as numbers once at most."""

    layout: Layout
    cells: list[Cells]
    _numbers: dict[int, Numbers]

    def numbers(self, at: int) -> Numbers:
        if at not in self._numbers:
            self._numbers[at] = self.cells[at].numbers()
        return self._numbers[at]

    def height(self) -> int:
        """Without a header it follows the coordinates and has decimals, unlike a quality code."""
        labels, places = self.layout.labels, self.layout.pair.places
        named = [at for at in places_of("height", labels) if at not in places]
        at = max(places) + 1
        if named or named_pair(labels):
            is_its_own = at in named and self.layout.pair.meaning == "lon"  # beside a grid's
            return at if is_its_own else next(iter(named), NONE)
        while at < len(self.cells) - 1 and not self.cells[at].filled.any():
            at += 1
        if at >= len(self.cells):
            return NONE
        column = self.numbers(at)
        are_numbers = column.valid.sum() > (~column.valid & ~column.blank).sum()
        return at if are_numbers and column.has_decimals.any() else NONE

    def name(self, height: int) -> int:
        labels, places = self.layout.labels, self.layout.pair.places
        spare = [
            at for at, c in enumerate(self.cells) if at not in (*places, height) and c.filled.any()
        ]
        named = sorted(at for at in places_of("name", labels) if at in spare)
        before = [at for at in spare if at < min(places)]
        if named or before or not spare:
            return next(iter(named + before), NONE)
        last = spare[-1]
        if not self.numbers(last).valid.all():
            return last
        is_code = len(pc.unique(self.cells[last].text)) < len(self.layout.rows)  # since it repeats
        return NONE if is_code or cell_at(labels, last) else last


def _aligned(layout: Layout, known: dict[int, Numbers], *, by_position: bool) -> list[Cells]:
    rows, labels, end = layout.rows, layout.labels, max(layout.pair.places) + 1
    columns = [Cells(known[at].text) if at in known else rows.cells(at) for at in range(end)]
    if rows.delimiter == SPACES and not by_position:
        columns += tail_columns(rows, end, len(labels), strict=True)
    elif rows.delimiter == "," and (last := _description(layout, end)) is not None:
        whole = rows.joined(np.full(len(rows), last), rows.widths, ", ")
        columns += [*rows.columns(last, end), whole]
    else:
        columns += rows.columns(rows.widths.max(initial=0), end)
    return columns + [rows.cells(-1) for _ in labels[len(columns) :]]


def _description(layout: Layout, end: int) -> int | None:
    """The last column, if it is text whose commas make some lines longer than the rest."""
    rows, sample = layout.rows, layout.rows.take(slice(SAMPLE))
    worded = (at for at in range(end, rows.widths.max(initial=0)) if _is_text(sample.cells(at)))
    if layout.labels:
        last: Any = len(layout.labels) - 1
    elif (last := next(worded, None)) is not None:
        last = rows.widths[rows.widths > last].min() - 1
    if last is None or not (longer := rows.widths > last + 1).any():
        return None
    if last >= end and not is_number(rows.row(int(longer.argmax()))[last]):
        return int(last)
    if layout.labels and not longer.all():
        raise GeodesyError(
            f"There are more values than the header has names on {rows.name_lines(longer)}. Quote "
            "the values that hold a comma, or check delimiter=."
        )
    return None


def _is_text(cells: Cells) -> bool:
    return bool(matches(cells.text, r"\pL").any())
