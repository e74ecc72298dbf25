"""Measuring a file's parcels, a batch of rows at a time."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from gkext.cadastre.diagnosis.repeats import RepeatCounter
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
from gkext.geometry.hashes import Hashes
from gkext.geometry.validity import Inspection
from gkext.jobs.inputs import counted_pieces, file_coverage, open_input
from gkext.numerics.threads import ahead, map_stream
from gkext.progress import Tally
from gkext.report.reporting import NO_POLYGONS, TO_GET_POLYGONS
from gkext.report.summary import totals_of
from gkext.units import AREA_SYMBOLS


class Measured(NamedTuple):
    """One batch of rows."""

    table: pd.DataFrame  # of the areas
    sums: pd.Series
    counts: Counter[str]
    hashes: Hashes  # of the outlines
    crs: Any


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

    def measure(self, source: Source, edges: str | None = None) -> Measured:
        """The rows' areas, ready to be added. ``edges`` are the file's own. Any thread may call it."""
        height = value_or_column(self.height, source.data)
        found = Inspection(source.shapes, with_hashes=True)
        columns = area_columns(source, self.edges or edges, height, self.unit, also=found)
        table = source.frame(columns)
        polygons = found.dimension == 2
        masks = {
            "unmeasured": table["ellipsoid_area"].isna(),
            "polygons": polygons,
            "others": ~polygons & (found.dimension >= 0),
            "invalid": polygons & ~found.is_valid,
        }
        counts = Counter({name: int(mask.sum()) for name, mask in masks.items()})
        counts["rows"] = len(table)
        return Measured(table, table.sum(), counts, found.hashes, source.chart.crs)

    def add(self, batch: Measured) -> None:
        """Add the next batch of rows to the sums."""
        self.crs = batch.crs
        self.sums = batch.sums.add(self.sums, fill_value=0)
        self.counts.update(batch.counts)
        self._repeats.add(batch.hashes, batch.table["ellipsoid_area"].to_numpy())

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
            delivery.narrow([] if totals.height is None else [totals.height])
            for _ in rows:
                pass
        else:
            written = write_batches(ahead(batch_with(*r, delivery.traits) for r in rows), target)
        totals.layer = delivery.title
        totals.remarks = [*delivery.ledger.remarks, *written]


def _measured(
    delivery: Delivery, totals: Totals, to_crs: str | None, tally: Tally
) -> Iterator[tuple[Piece, pd.DataFrame]]:
    """Without a reprojection, the geometry stays the bytes that it came as."""
    coverage = (
        None if to_crs is None else file_coverage(delivery, partial(plan_to_crs, crs=to_crs), tally)
    )

    def measure(numbered: tuple[Piece, pd.Index]) -> tuple[Piece, Measured]:
        piece, index = numbered
        if to_crs is None:
            source = source_of_piece(piece, index, delivery.name, totals.errors)
            return piece, totals.measure(source, piece.traits.edges)
        resolve(piece.crs, None)  # its message names crs=
        move = plan_to_crs(delivery.frame(piece).set_axis(index), to_crs, errors=totals.errors)
        return piece, totals.measure(source_of(move.run(coverage), errors=totals.errors))

    pieces = counted_pieces(delivery, "Measuring", tally)
    # A reprojection makes Shapely's objects, which take much memory and hold the GIL.
    in_parallel = delivery.is_streamed and to_crs is None
    for piece, batch in map_stream(measure, pieces) if in_parallel else map(measure, pieces):
        totals.add(batch)
        yield piece, batch.table
    totals.check()
