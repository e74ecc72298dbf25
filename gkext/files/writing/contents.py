"""What a file holds, in a few sums, by which a draft is checked against the rows that were sent."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import shapely

from gkext.array_types import Bools, Ints
from gkext.errors import GeodesyError
from gkext.files.atomic import incomplete
from gkext.files.parcels.read_errors import FAILURES
from gkext.files.writing.batch import Draft
from gkext.geometry.wkb import type_codes
from gkext.geometry.wkb_columns import Column, have_z, plain_binary, readable_shapes, vertex_counts

_SAMPLE = 1000  # rows, whose heights are counted


@dataclass
class Contents:
    rows: int = 0
    geometries: int = 0  # that have a vertex
    with_z: int = 0
    vertices: int = 0
    heights: int = 0  # that are not 0, in the first rows
    text: Counter[str] = field(default_factory=Counter)  # bytes, by column
    _sampled: int = 0

    def add_shapes(self, vertices: Ints, has_z: Bools) -> None:
        """From each row's count of vertices, and whether they have Z."""
        is_drawn = vertices > 0
        self.geometries += int(is_drawn.sum())
        self.with_z += int((is_drawn & has_z).sum())
        self.vertices += int(vertices.sum())

    def add_wkb(self, column: Column) -> None:
        blobs = plain_binary(column)
        self.add_shapes(vertex_counts(blobs), have_z(type_codes(blobs)))

    def add_heights(self, column: Column) -> None:
        """For a writer that could keep the mark of Z, and lose its values."""
        blobs = plain_binary(column)[: _SAMPLE - self._sampled]
        self._sampled += len(blobs)
        raised = readable_shapes(blobs.filter(have_z(type_codes(blobs))))
        heights = shapely.get_coordinates(raised, include_z=True)[:, 2]
        self.heights += int((np.abs(heights) > 0).sum())

    def add_text(self, name: str, column: Column) -> None:
        self.text[name] += total_bytes(column)


def total_bytes(column: Column) -> int:
    """The bytes of all the values of a column of text or WKB."""
    if isinstance(column, pa.DictionaryArray):
        lengths = pc.binary_length(column.dictionary).take(column.indices)
    else:
        lengths = pc.binary_length(column)
    return pc.sum(lengths).as_py() or 0


def matching(text: Column, pattern: str) -> Bools:
    """Whether each cell matches the pattern."""
    return np.asarray(pc.match_substring_regex(text, pattern).fill_null(False), bool)


def occurrences(text: Column, part: str) -> Ints:
    """How often ``part`` occurs in each cell."""
    return np.asarray(pc.count_substring(text, part).fill_null(0), np.intp)


@contextmanager
def reading_back(draft: Draft, sent: Contents) -> Iterator[Contents]:
    """Empty contents for the block to fill from the draft. It then raises if they lack anything."""
    found = Contents()
    try:
        yield found
    except GeodesyError:
        raise
    except FAILURES as error:
        raise incomplete(draft.path, "the draft cannot be read back") from error
    if losses := _losses(sent, found):
        raise incomplete(draft.path, f"the draft came back with {', and '.join(losses)}")


def _losses(sent: Contents, found: Contents) -> list[str]:
    """A format may add a Z or a guarding apostrophe, so only the rows must be as many exactly."""
    if found.rows != sent.rows:
        return [f"{found.rows:,} of {sent.rows:,} rows"]
    counts = {
        "geometries": (sent.geometries, found.geometries),
        "geometries with Z": (sent.with_z, found.with_z),
        "vertices": (sent.vertices, found.vertices),
        "heights in its first rows": (sent.heights, found.heights),
    }
    for name, size in sent.text.items():
        counts[f"bytes in the column {name!r}"] = (size, found.text[name])
    return [f"{has:,} of {had:,} {what}" for what, (had, has) in counts.items() if has < had][:2]
