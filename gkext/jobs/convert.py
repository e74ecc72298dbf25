"""Reprojecting a list of points or a layer, from file to file."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import Any

import geopandas as gpd
import numpy as np
import pyarrow as pa
import shapely

from gkext.argument_types import OnError
from gkext.crs.lookup import get_chart, resolve
from gkext.datums.shift import Shift, vertical_of
from gkext.datums.shift_selection import Coverage
from gkext.errors import GeodesyError, plural
from gkext.files.encodings import existing
from gkext.files.evidence import READING
from gkext.files.parcels.delivery import Files, listed
from gkext.files.parcels.filters import matching_rows
from gkext.files.parcels.formats.wkt_table import has_geometry
from gkext.files.parcels.layers import ReadOptions, Traits
from gkext.files.points.read import read_points
from gkext.files.points.spatial import is_spatial
from gkext.files.tables.cells import WORKBOOKS
from gkext.files.writing.batch import batch_of
from gkext.files.writing.writers import LAYERS, check_output, write_batches
from gkext.frames.coordinates import Move, plan_to_crs
from gkext.jobs.inputs import counted, file_coverage, open_input
from gkext.progress import Tally


@dataclass
class Conversion:
    """Moves batches of rows as they pass, and keeps what the command will say."""

    to_crs: str
    operation: str | None
    errors: OnError
    rows: int = 0
    unplaced: int = 0
    source_title: str = ""
    used: dict[str, Shift] = field(default_factory=dict)
    same_datum: bool = True
    heights: str | None = None
    remarks: list[str] = field(default_factory=list)
    reading: dict[str, str] = field(default_factory=dict)  # how a list was read

    def plan(self, data: gpd.GeoDataFrame) -> Move:
        chart = resolve(data.crs, None)
        return plan_to_crs(
            data, self.to_crs, from_crs=chart, operation=self.operation, errors=self.errors
        )

    def move(self, data: gpd.GeoDataFrame, whole: Coverage | None = None) -> gpd.GeoDataFrame:
        move = self.plan(data)
        transform = move.transform(whole)
        route = move.route
        moved = move.run_on(transform)
        self.rows += len(moved)
        self.unplaced += int(moved.geometry.isna().sum())
        self.source_title = route.source.title
        self.same_datum = route.same_datum
        self.used |= transform.used
        if shapely.has_z(move.source.geometries).any():
            before = vertical_of(route.source)
            after = vertical_of(route.target)
            kept = (
                "kept as they were. To convert them, give both CRSs a vertical part, as in "
                "4937 and 5514+8357"
            )
            self.heights = f"from {before.title} to {after.title}" if before and after else kept
        return moved

    def traits(self, stated: Traits) -> Traits:
        """What the input says of its rows, as far as it holds for the moved ones."""
        if stated.edges != "geodesic" or not get_chart(self.to_crs).geographic:
            stated = stated._replace(edges=None, edges_as_stated=None)
        return stated if self.same_datum else stated._replace(epoch=None)

    @property
    def target_title(self) -> str:
        return get_chart(self.to_crs).title

    @property
    def operations(self) -> str:
        none = (
            "none needed, within one datum"
            if self.same_datum
            else "none known, so the datums were taken for one"
        )
        return "; ".join(shift.with_accuracy for shift in self.used.values()) or none


def convert_file(
    files: Files,
    reading: ReadOptions,
    listing: dict[str, Any],
    conversion: Conversion,
    output: Path,
    tally: Tally,
) -> None:
    """Write the files' rows in another CRS. ``listing`` has the keywords that only `read_points` takes."""
    target = check_output(output, (*LAYERS, ".txt"), *listed(files))
    first, *others = map(existing, listed(files))
    if not others and _is_point_list(first, reading):
        shared = {name: getattr(reading, name) for name in ("encoding", "delimiter", "decimal")}
        points = read_points(first, reading.crs, errors=conversion.errors, **shared, **listing)
        if not len(points):
            raise GeodesyError(f"Found no points in {first.name}. Check that it is the right file.")
        conversion.reading = points.attrs.get(READING, {})
        if reading.where:
            points = _passing(points, reading.where, first.name)
        conversion.remarks = write_batches([_with_height_column(points, conversion)], target)
        return
    with open_input(files, replace(reading, header=listing["header"]), target) as delivery:
        whole = file_coverage(delivery, conversion.plan, tally)
        moved: Iterator[Any] = map(
            partial(conversion.move, whole=whole), counted(delivery, "Converting", tally)
        )
        batches = (batch_of(rows, conversion.traits(delivery.traits)) for rows in moved)
        written = write_batches(batches, target)
        conversion.remarks = [*delivery.ledger.remarks, *written]


def _passing(points: gpd.GeoDataFrame, where: str, name: str) -> gpd.GeoDataFrame:
    attributes = pa.table(points.to_wkb())
    rows = matching_rows(attributes, where, "geometry")
    if not len(rows):
        found = plural(len(points), "point")
        raise GeodesyError(f"None of the {found} of {name} passes {where!r}.", "check where=")
    return points.iloc[rows].reset_index(drop=True)


def _is_point_list(path: Path, reading: ReadOptions) -> bool:
    if path.suffix.lower() in WORKBOOKS:
        return True
    return not is_spatial(path, by_name_only=False) and not has_geometry(path, reading.encoding)


def _with_height_column(points: gpd.GeoDataFrame, conversion: Conversion) -> gpd.GeoDataFrame:
    """A list's heights travel as Z, and return to their column."""
    if "height" not in points:
        return conversion.move(points)
    shapes = points.geometry.to_numpy(copy=True)
    height = points["height"].to_numpy()
    known = ~np.isnan(height)
    shapes[known] = shapely.force_3d(shapes[known], height[known])
    return conversion.move(points.set_geometry(shapes, crs=points.crs))
