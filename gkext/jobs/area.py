"""Measuring a file's parcels, a batch of rows at a time."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from gkext.array_types import Floats
from gkext.cadastre.diagnosis.repeats import RepeatCounter, shelved
from gkext.crs.lookup import resolve
from gkext.errors import GeodesyError, plural, warn
from gkext.files.parcels.delivery import Delivery, Files, listed
from gkext.files.parcels.frames import source_of_piece
from gkext.files.parcels.layers import Piece, ReadOptions
from gkext.files.writing.writers import LAYERS, batch_with, check_output, write_batches
from gkext.frames.columns import value_or_column
from gkext.frames.coordinates import plan_to_crs
from gkext.frames.measures import area_columns
from gkext.frames.source import Source, source_of
from gkext.geometry.validity import Inspection
from gkext.jobs.inputs import counted_pieces, file_coverage, open_input
from gkext.numerics.threads import ahead, map_stream
from gkext.progress import Tally
from gkext.report.reporting import NO_POLYGONS, TO_GET_POLYGONS
from gkext.report.summary import totals_of
from gkext.units import AREA_SYMBOLS

_MEASURING = "Measuring"


class Measured(NamedTuple):
    """One batch of rows."""

    table: pd.DataFrame  # of the areas
    sums: pd.Series
    counts: Counter[str]
    outlines: list[np.ndarray]  # their hashes and areas, `shelved`
    crs: Any


class Unsettled(NamedTuple):
    """A batch whose faulty rows have not been named yet."""

    source: Source
    columns: dict[str, Floats]
    found: Inspection

    def settled(self) -> Measured:
        """The batch, after any error or warning for its rows."""
        table = self.source.frame(self.columns)
        found = self.found
        polygons = found.dimension == 2
        areas = table["ellipsoid_area"].to_numpy()
        masks = {
            "unmeasured": np.isnan(areas),
            "polygons": polygons,
            "others": ~polygons & (found.dimension >= 0),
            "invalid": polygons & ~found.is_valid,
        }
        counts = Counter({name: int(np.count_nonzero(mask)) for name, mask in masks.items()})
        counts["rows"] = len(table)
        outlines = shelved(found.hashes, areas)
        return Measured(table, table.sum(), counts, outlines, self.source.chart.crs)


_Batch = tuple[Piece, Measured | Unsettled]


@dataclass
class Totals:
    """Measures batches of rows as they pass, and sums them up."""

    edges: str | None = None
    height: str | None = None
    unit: str = "m2"
    errors: str = "raise"
    counts: Counter[str] = field(default_factory=Counter)
    sums: pd.Series = field(default_factory=lambda: pd.Series(dtype=float))
    crs: Any = None
    layer: str | None = None
    remarks: list[str] = field(default_factory=list)  # on the files read and written
    _repeats: RepeatCounter = field(default_factory=RepeatCounter)

    def measure(self, source: Source, edges: str | None = None) -> Measured | Unsettled:
        """The rows' areas, ready to be added. ``edges`` are the file's own. Any thread may call it.

        Faulty rows are left for `add` to name, so that warnings come in the order of the rows.
        """
        height = value_or_column(self.height, source.data)
        found = Inspection(source.shapes, with_hashes=True)
        columns = area_columns(source, self.edges or edges, height, self.unit, also=found)
        batch = Unsettled(source, columns, found)
        return batch if source.faults.any() else batch.settled()

    def add(self, batch: Measured | Unsettled) -> pd.DataFrame:
        """The areas of the next batch of rows, which is added to the sums."""
        if isinstance(batch, Unsettled):
            batch = batch.settled()
        self.crs = batch.crs
        self.sums = batch.sums if self.sums.empty else self.sums + batch.sums
        self.counts.update(batch.counts)
        self._repeats.add(batch.outlines)
        return batch.table

    def check(self) -> None:
        """Raise if there was no polygon, and warn of rows that make the totals doubtful."""
        counts = self.counts
        if counts["others"] and not counts["polygons"]:
            raise GeodesyError(NO_POLYGONS, *TO_GET_POLYGONS)
        if counts["others"]:
            warn(f"Points and lines count as 0: {plural(counts['others'], 'row')}.")
        if counts["invalid"]:
            warn(
                f"Found {plural(counts['invalid'], 'invalid polygon')}, whose area may be wrong. "
                "Repair them with gkext clean."
            )
        if (repeats := self._repeats.finish()).rows:
            warn(
                f"Found {plural(repeats.rows, 'repeated row')} with an earlier row's outline, so "
                f"{self.written(repeats.area)} is counted twice. gkext clean --drop-duplicates leaves "
                "repeats out."
            )

    @property
    def distortion_ppm(self) -> float:
        return float(totals_of(self.sums.to_frame().T)["distortion_ppm"])

    def written(self, area: float, sign: str = "") -> str:
        """An area as text, with its unit."""
        return f"{area:{sign},.{3 if self.unit == 'm2' else 6}f} {AREA_SYMBOLS[self.unit]}"


def measure_file(
    files: Files,
    reading: ReadOptions,
    totals: Totals,
    to_crs: str | None,
    output: Path | None,
    tally: Tally,
) -> None:
    """Add the files' parcels to ``totals``, and write them with their areas if asked."""
    target = None if output is None else check_output(output, (*LAYERS, ".xlsx"), *listed(files))
    with open_input(files, reading, target, errors=totals.errors) as delivery:
        rows = _measured(delivery, totals, to_crs, tally)
        written = []
        if target is None:
            delivery.narrow(_needed_columns(delivery, totals.height))
            for _ in rows:
                pass
        else:
            written = write_batches(ahead(batch_with(*r, delivery.traits) for r in rows), target)
        totals.layer = delivery.title
        totals.remarks = [*delivery.ledger.remarks, *written]


def _needed_columns(delivery: Delivery, height: str | None) -> list[str]:
    """The attributes to stream for measuring. A height that is a number needs none."""
    if height is None or not delivery.is_streamed:
        return []
    is_number = isinstance(value_or_column(height, pd.DataFrame()), float)
    return [] if is_number and not delivery.stores(height) else [height]


def _measured(
    delivery: Delivery, totals: Totals, to_crs: str | None, tally: Tally
) -> Iterator[tuple[Piece, pd.DataFrame]]:
    """Each piece with its areas, once they are added to the totals."""
    if to_crs is None:
        batches = _as_stored(delivery, totals, tally)
    else:
        batches = _reprojected(delivery, totals, to_crs, tally)
    for piece, batch in batches:
        yield piece, totals.add(batch)
    totals.check()


def _as_stored(delivery: Delivery, totals: Totals, tally: Tally) -> Iterator[_Batch]:
    """The pieces measured on threads. The geometry stays the bytes that it came as."""

    def measure(piece: Piece, index: pd.Index) -> Measured | Unsettled:
        source = source_of_piece(piece, index, delivery.name, totals.errors)
        return totals.measure(source, piece.traits.edges)

    if delivery.can_share_out(_needed_columns(delivery, totals.height)):
        done = 0
        total = delivery.streamed_rows or 0
        for piece, batch in delivery.shared_out(measure):
            tally(_MEASURING, done, total)
            yield piece, batch
            done += len(piece.table)
        return
    each = map_stream if delivery.is_streamed else map
    pieces = counted_pieces(delivery, _MEASURING, tally)
    yield from each(lambda numbered: (numbered[0], measure(*numbered)), pieces)


def _reprojected(delivery: Delivery, totals: Totals, to_crs: str, tally: Tally) -> Iterator[_Batch]:
    """The pieces measured one by one, since Shapely's objects take much memory and hold the GIL."""
    coverage = file_coverage(delivery, partial(plan_to_crs, crs=to_crs), tally)
    for piece, index in counted_pieces(delivery, _MEASURING, tally):
        resolve(piece.crs, None)  # its message names crs=
        move = plan_to_crs(delivery.frame(piece).set_axis(index), to_crs, errors=totals.errors)
        yield piece, totals.measure(source_of(move.run(coverage), errors=totals.errors))
