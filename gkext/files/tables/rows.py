"""Rows of cells, of any lengths, held so that a column can be taken without a loop."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from itertools import chain, islice
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from gkext.array_types import Bools, Ints
from gkext.errors import GeodesyError, listing
from gkext.numerics.arrays import group_members
from gkext.text.buffers import buffers
from gkext.text.numbers import Numbers, numbers_in, read_numbers

MAX_COLUMNS = 20_000
MAX_CELLS = 500_000_000
TEXT = pa.large_string()
Row = list[Any]


class Cells(NamedTuple):
    """One column."""

    text: pa.Array  # trimmed, and "" where it is blank
    typed: np.ndarray | None = None  # as a workbook stores them
    as_numbers: Numbers | None = None  # if it has been read so already

    def numbers(self) -> Numbers:
        if self.as_numbers is not None:
            return self.as_numbers
        return numbers_in(self.text) if self.typed is None else read_numbers(self.typed)

    @property
    def filled(self) -> Bools:
        offsets = buffers(self.text)[1]
        return offsets[1:] > offsets[:-1]


@dataclass(frozen=True)
class Rows:
    """The rows that are not blank, without their trailing blank cells."""

    name: str
    delimiter: str | None  # None for a workbook
    store: Cells  # by rows or by columns, and last a blank one that stands in for missing cells
    starts: Ints
    widths: Ints
    lines: Ints
    source: Callable[[], pa.Array] | None = None  # gives every line of a text file, as it stands
    step: int = 1  # from a cell in the store to the next of its row

    def __len__(self) -> int:
        return len(self.lines)

    def row(self, at: int) -> list[Any]:
        places = self.starts[at] + self.step * np.arange(self.widths[at])
        text, typed, _ = self.store
        return list(text.take(places).to_pylist() if typed is None else typed[places])

    def text_of(self, at: int) -> str:
        """The whole line on which a text file's row begins."""
        if self.source is None:
            return ""
        return str(self.source()[self.lines[at] - 1].as_py())

    def head(self, count: int) -> list[list[Any]]:
        """The first rows, as lists of their cells."""
        widths = self.widths[:count]
        row, column = group_members(widths)
        places = self.starts[row] + self.step * column
        text, typed, _ = self.store
        cells = iter(text.take(places).to_pylist() if typed is None else typed[places])
        return [list(islice(cells, width)) for width in widths.tolist()]

    def take(self, chosen: slice | Bools | Ints) -> Rows:
        return replace(
            self, starts=self.starts[chosen], widths=self.widths[chosen], lines=self.lines[chosen]
        )

    def cells(self, at: int | Ints) -> Cells:
        """A column, or each row's cell at a position of its own. A negative one gives a blank."""
        text, typed, _ = self.store
        if self.step > 1 and len(self) and self._is_whole_column(at):
            return Cells(text.slice(self.starts[0] + np.min(at) * self.step, len(self)))
        places = self.starts + at * self.step
        places[(self.widths <= at) | (at < 0)] = len(text) - 1
        return Cells(
            pc.take(text, places, boundscheck=False), None if typed is None else typed[places]
        )

    def _is_whole_column(self, at: int | Ints) -> bool:
        """Whether these rows follow one another in the file, and all have a cell at one position."""
        are_adjacent = self.starts[-1] - self.starts[0] == len(self) - 1
        return bool(are_adjacent and 0 <= np.min(at) == np.max(at) < self.widths.min())

    def columns(self, width: int) -> list[Cells]:
        self.check_width(width)
        return [self.cells(at) for at in range(width)]

    def check_width(self, width: int) -> None:
        if width > MAX_COLUMNS or width * len(self) > MAX_CELLS:
            raise GeodesyError(
                f"{self.name} has {width:,} columns, and the limit is {MAX_COLUMNS:,} columns or "
                f"{MAX_CELLS:,} cells.",
                "check delimiter=",
            )

    def joined(self, start: int | Ints, stop: int | Ints, between: str) -> Cells:
        """Each row's cells in a range of its own, joined into one."""
        counts = np.maximum(np.minimum(stop, self.widths) - start, 0)
        offsets = np.concatenate([[0], np.cumsum(counts)])
        columns = np.repeat(start - offsets[:-1], counts) + np.arange(offsets[-1])
        places = np.repeat(self.starts, counts) + columns * self.step
        lists = pa.LargeListArray.from_arrays(offsets, self.store.text.take(places))
        return Cells(pc.binary_join(lists, pa.scalar(between, TEXT)))

    def with_rows(self, changed: dict[int, list[Any]]) -> Rows:
        """A copy with these cells in the place of some rows'."""
        if not changed:
            return self
        if self.step > 1:
            return self._stored_by_rows().with_rows(changed)
        added = _store_of(list(changed.values()), typed=self.store.typed is not None)
        text = pa.concat_arrays([self.store.text, added.text])
        typed = None if added.typed is None else np.append(self.store.typed, added.typed)  # type: ignore[arg-type]
        starts = self.starts.copy()
        widths = self.widths.copy()
        at = list(changed)
        widths[at] = list(map(len, changed.values()))
        starts[at] = len(self.store.text) + np.cumsum(widths[at]) - widths[at]
        return replace(self, store=Cells(text, typed), starts=starts, widths=widths).trimmed()

    def _stored_by_rows(self) -> Rows:
        starts = np.cumsum(self.widths) - self.widths
        columns = np.arange(self.widths.sum()) - np.repeat(starts, self.widths)
        places = np.repeat(self.starts, self.widths) + columns * self.step
        text = self.store.text.take(np.append(places, len(self.store.text) - 1))
        return replace(self, store=Cells(text), starts=starts, step=1)

    def trimmed(self) -> Rows:
        """The rows without the blank cells at their ends, so that a blank row has none."""
        is_filled = self.store.filled
        if self.step > 1:
            by_column = is_filled[:-1].reshape(-1, self.step)
            if by_column[-1].all():
                return self
            widths = (by_column * np.arange(1, len(by_column) + 1)[:, None]).max(axis=0)
            return replace(self, widths=widths[self.starts])
        if is_filled[self.starts + self.widths - 1].all():
            return self
        filled = np.where(is_filled, np.arange(len(is_filled)), -1)
        last = np.maximum.accumulate(filled)[np.maximum(self.starts + self.widths - 1, 0)]
        return replace(self, widths=np.clip(last + 1 - self.starts, 0, self.widths))

    def name_lines(self, chosen: Bools) -> str:
        """As in "lines 4, 9 of list.txt"."""
        lines = self.lines[chosen]
        return f"{'lines' if len(lines) > 1 else 'line'} {listing(lines[:9], 8)} of {self.name}"


def _store_of(rows: Sequence[list[Any]], *, typed: bool) -> Cells:
    cells = [cell.strip() if isinstance(cell, str) else cell for cell in chain(*rows, [""])]
    return Cells(pa.array(list(map(str, cells)), TEXT), np.array(cells, object) if typed else None)


def rows_of_sheet(name: str, rows: list[list[Any]], first_line: int = 1) -> Rows:
    """The rows that are not blank, from a sheet's cells."""
    widths = np.array(list(map(len, rows)), np.intp)
    starts = np.cumsum(widths) - widths
    lines = np.arange(len(rows)) + first_line
    every = Rows(name, None, _store_of(rows, typed=True), starts, widths, lines).trimmed()
    return every.take(every.widths > 0)


def cell_at(row: list[Any], at: int) -> Any:
    """The row's cell at that place, or "" beyond its end."""
    return row[at] if 0 <= at < len(row) else ""


def lower_half(sample: list[list[Any]]) -> list[list[Any]]:
    """The second half of the rows, which is below any titles."""
    return sample[len(sample) // 2 :]
