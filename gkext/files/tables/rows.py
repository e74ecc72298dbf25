"""Rows of cells, of any lengths, held so that a column can be taken without a loop."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import chain
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from gkext.array_types import Bools, Ints
from gkext.errors import GeodesyError, listing
from gkext.lazy import cached_property
from gkext.numerics.arrays import group_members, group_starts, take_rows
from gkext.text.buffers import buffers
from gkext.text.numbers import Numbers, numbers_in, read_numbers

MAX_COLUMNS = 20_000
MAX_CELLS = 500_000_000
TEXT = pa.large_string()
Row = list[Any]


@dataclass
class Cells:
    """One column."""

    text: pa.Array  # trimmed, and "" where it is blank
    typed: np.ndarray | None = None  # as a workbook stores them

    @cached_property
    def numbers(self) -> Numbers:
        return numbers_in(self.text) if self.typed is None else read_numbers(self.typed)

    @cached_property
    def filled(self) -> Bools:
        offsets = buffers(self.text)[1]
        return offsets[1:] > offsets[:-1]

    def count_distinct(self) -> int:
        """How many different texts it has, not counting the blank one."""
        return len(pc.unique(self.text.filter(self.filled)))


@dataclass(frozen=True)
class Rows:
    """The rows that are not blank, without their trailing blank cells."""

    name: str
    delimiter: str | None  # None for a workbook
    store: Cells  # row after row, and last a blank one that stands in for missing cells
    starts: Ints
    widths: Ints
    lines: Ints
    source: pa.Array | None = None  # every line of a text file, as it stands

    def __len__(self) -> int:
        return len(self.lines)

    def row(self, at: int) -> Row:
        own = slice(self.starts[at], self.starts[at] + self.widths[at])
        store = self.store
        return list(store.text[own].to_pylist() if store.typed is None else store.typed[own])

    def text_of(self, at: int) -> str:
        """The whole line on which a text file's row begins."""
        if self.source is None:
            return ""
        return str(self.source[self.lines[at] - 1].as_py())

    def head(self, count: int, width: int | None = None) -> list[Row]:
        """The first rows, as lists of at most ``width`` cells."""
        return [self.row(at)[:width] for at in range(min(count, len(self)))]

    def take(self, chosen: slice | Bools | Ints) -> Rows:
        return take_rows(self, chosen)

    def cells(self, at: int | Ints) -> Cells:
        """A column, or each row's cell at a position of its own. A negative one gives a blank."""
        store = self.store
        places = self.starts + at
        places[(self.widths <= at) | (at < 0)] = len(store.text) - 1
        text = pc.take(store.text, places, boundscheck=False)
        return Cells(text, None if store.typed is None else store.typed[places])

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
        row, column = group_members(counts)
        places = (self.starts + start)[row] + column
        offsets = np.concatenate([[0], np.cumsum(counts)])
        lists = pa.LargeListArray.from_arrays(offsets, self.store.text.take(places))
        return Cells(pc.binary_join(lists, pa.scalar(between, TEXT)))

    def with_rows(self, changed: dict[int, Row]) -> Rows:
        """A copy with these cells in the place of some rows'."""
        if not changed:
            return self
        added = _store_of(list(changed.values()), typed=self.store.typed is not None)
        text = pa.concat_arrays([self.store.text, added.text])
        typed = None if added.typed is None else np.append(self.store.typed, added.typed)  # type: ignore[arg-type]
        starts = self.starts.copy()
        widths = self.widths.copy()
        at = list(changed)
        widths[at] = list(map(len, changed.values()))
        starts[at] = len(self.store.text) + group_starts(widths[at])
        return replace(self, store=Cells(text, typed), starts=starts, widths=widths)

    def trimmed(self) -> Rows:
        """The rows that are not blank, without the blank cells at their ends."""
        is_filled = self.store.filled
        ends = self.starts + self.widths - 1
        if self.widths.all() and is_filled[ends].all():
            return self
        filled = np.where(is_filled, np.arange(len(is_filled)), -1)
        last = np.maximum.accumulate(filled)[np.maximum(ends, 0)]
        widths = np.clip(last + 1 - self.starts, 0, self.widths)
        return replace(self, widths=widths).take(widths > 0)

    def name_lines(self, chosen: Bools) -> str:
        """As in "lines 4, 9 of list.txt"."""
        lines = self.lines[chosen]
        return f"{'lines' if len(lines) > 1 else 'line'} {listing(lines[:9], 8)} of {self.name}"


def _store_of(rows: Sequence[Row], *, typed: bool) -> Cells:
    cells = [cell.strip() if isinstance(cell, str) else cell for cell in chain(*rows, [""])]
    return Cells(pa.array(list(map(str, cells)), TEXT), np.array(cells, object) if typed else None)


def rows_of_sheet(name: str, rows: list[Row], first_line: int = 1) -> Rows:
    """The rows that are not blank, from a sheet's cells."""
    widths = np.array(list(map(len, rows)), np.intp)
    lines = np.arange(len(rows)) + first_line
    store = _store_of(rows, typed=True)
    return Rows(name, None, store, group_starts(widths), widths, lines).trimmed()


def cell_at(row: Row, at: int) -> Any:
    """The row's cell at that place, or "" beyond its end."""
    return row[at] if 0 <= at < len(row) else ""


def lower_half(sample: list[Row]) -> list[Row]:
    """The second half of the rows, which is below any titles."""
    return sample[len(sample) // 2 :]
