"""What CSV and point lists share: lines of cells, text that stays text, and reading them back."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import BinaryIO

import pyarrow as pa
import pyarrow.compute as pc

from gkext.files.writing.batch import Draft
from gkext.files.writing.values import TEXT, joined, write_text

_FORMULA = r"^([\s\p{Z}]*[=+\-@]|[\t\r])"
_HARMLESS = r"^[+-]?[\d.,]+$"
_BLOCK = 1 << 22  # bytes


@dataclass
class Lines:
    """Writes rows of cells, and keeps what is needed to read them again."""

    file: BinaryIO
    delimiter: str
    start: int = 0  # of the first row, in bytes
    width: int = 0
    longest: int = 0

    def write_header(self, line: bytes) -> None:
        self.file.write(line)
        self.start = self.file.tell()

    def write(self, cells: list[pa.Array]) -> None:
        filled = (column.fill_null("") for column in cells)
        lines = joined(joined(*filled, between=self.delimiter), "\r\n")
        self.width = len(cells)
        self.longest = max(self.longest, pc.max(pc.binary_length(lines)).as_py() or 0)
        write_text(self.file, lines)

    def read_back(self, draft: Draft) -> Iterator[pa.RecordBatch]:
        """The cells as text, by Arrow's own reader, once the file is closed."""
        from pyarrow import csv

        if draft.path.stat().st_size <= self.start:
            return
        names = list(map(str, range(self.width)))
        block = max(_BLOCK, 2 * self.longest)
        with draft.path.open("rb") as file:
            file.seek(self.start)
            yield from csv.open_csv(
                file,
                csv.ReadOptions(use_threads=False, column_names=names, block_size=block),
                csv.ParseOptions(
                    delimiter=self.delimiter, newlines_in_values=True, ignore_empty_lines=False
                ),
                csv.ConvertOptions(column_types=dict.fromkeys(names, TEXT)),
            )


def defused(text: pa.Array) -> pa.Array:
    """The text, with an apostrophe before each cell that a spreadsheet would run as a formula."""
    runs = pc.match_substring_regex(text, _FORMULA)
    if not pc.any(runs).as_py():
        return text
    runs = pc.and_not(runs, pc.match_substring_regex(text, _HARMLESS))
    return pc.if_else(runs, joined("'", text), text)


def quoted(text: pa.Array, pattern: str) -> pa.Array:
    """The text, with quotation marks round the cells that match."""
    needed = pc.match_substring_regex(text, pattern)
    if not pc.any(needed).as_py():
        return text
    return pc.if_else(needed, joined('"', pc.replace_substring(text, '"', '""'), '"'), text)
