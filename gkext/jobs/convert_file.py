"""Reprojecting a list of points or a layer, from file to file."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any

import geopandas as gpd
import numpy as np
import shapely

from gkext.crs.lookup import get_chart, resolve
from gkext.datums.choice import Coverage
from gkext.datums.shift import Shift
from gkext.datums.verticals import vertical_of
from gkext.files.cells import WORKBOOKS
from gkext.files.delivery import Files, listed, open_delivery
from gkext.files.encodings import existing
from gkext.files.formats.wkt_table import has_geometry
from gkext.files.layers import ReadOptions, Traits
from gkext.files.point_lists.spatial import is_spatial
from gkext.files.points import read_points
from gkext.files.writers import LAYERS, check_output, write_batches
from gkext.files.writing.batch import batch_of
from gkext.jobs.coordinates import Move, plan_to_crs
from gkext.jobs.streaming import counted, file_coverage
from gkext.progress import Tally

_NOT_LISTS = (".xml", ".gz", ".tar", ".tgz", ".tab", ".vrt", ".pq")


@dataclass
class Conversion:
    """Moves batches of rows as they pass, and keeps what the command will say."""

    to_crs: str
    operation: str | None
    errors: str
    rows: int = 0
    unplaced: int = 0
    source_title: str = ""
    used: dict[str, Shift] = field(default_factory=dict)
    same_datum: bool = True
    heights: str | None = None
    remarks: list[str] = field(default_factory=list)

    def plan(self, data: gpd.GeoDataFrame) -> Move:
        chart = resolve(data.crs, None)
        return plan_to_crs(
            data, self.to_crs, from_crs=chart, operation=self.operation, errors=self.errors
        )

    def move(self, data: gpd.GeoDataFrame, whole: Coverage | None = None) -> gpd.GeoDataFrame:
        move = self.plan(data)
        trip, route = move.trip(whole), move.route
        moved = move.run_on(trip)
        self.rows, self.unplaced = (
            self.rows + len(moved),
            self.unplaced + int(moved.geometry.isna().sum()),
        )
        self.source_title, self.same_datum, self.used = (
            route.source.title,
            route.same_datum,
            self.used | trip.used,
        )
        if shapely.has_z(move.source.geometries).any():
            before, after = vertical_of(route.source), vertical_of(route.target)
            kept = (
                "kept as they were. To convert them, give both CRSs a vertical part, as in "
                "4937 and 5514+8357"
            )
            self.heights = f"from {before.title} to {after.title}" if before and after else kept
        return moved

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
    """``listing`` has the keywords that only `read_points` takes."""
    check_output(output, (*LAYERS, ".txt"), *listed(files))
    first, *others = map(existing, listed(files))
    if not others and _is_point_list(first, reading):
        shared = {name: getattr(reading, name) for name in ("encoding", "delimiter", "decimal")}
        points = read_points(first, reading.crs, errors=conversion.errors, **shared, **listing)
        conversion.remarks = write_batches([_with_height_column(points, conversion)], output)
        return
    with open_delivery(files, reading) as delivery:
        whole = file_coverage(delivery, conversion.plan, tally)
        moved: Iterator[Any] = map(
            partial(conversion.move, whole=whole), counted(delivery, "Converting", tally)
        )
        batches = (batch_of(rows, _traits(delivery.traits)) for rows in moved)
        conversion.remarks = write_batches(batches, output)


def _traits(traits: Traits) -> Traits:
    """Edges that were straight in the old CRS are not so in the new."""
    return traits if traits.edges == "geodesic" else traits._replace(edges=None)


def _is_point_list(path: Path, reading: ReadOptions) -> bool:
    if path.suffix.lower() in WORKBOOKS:
        return True
    is_other = (
        path.is_dir() or is_spatial(path, by_name_only=False) or path.suffix.lower() in _NOT_LISTS
    )
    return not is_other and not has_geometry(path, reading.encoding)


def _with_height_column(points: gpd.GeoDataFrame, conversion: Conversion) -> gpd.GeoDataFrame:
    """A list's heights travel as Z, and return to their column."""
    if "height" not in points:
        return conversion.move(points)
    shapes, height = points.geometry.to_numpy(copy=True), points["height"].to_numpy()
    known = ~np.isnan(height)
    shapes[known] = shapely.force_3d(shapes[known], height[known])
    moved = conversion.move(points.set_geometry(shapes, crs=points.crs))
    return moved.assign(height=shapely.get_z(moved.geometry.to_numpy()))
