"""Repairing a file's parcels, and writing them with their log."""

from __future__ import annotations

from pathlib import Path
from typing import NamedTuple

import geopandas as gpd
import numpy as np
import pandas as pd

from gkext.cadastre.cleaning import Cleaned, clean
from gkext.cadastre.naming import names_of
from gkext.cadastre.repair.draft import RepairOptions
from gkext.files.parcels.damage import Damage
from gkext.files.parcels.delivery import Files, listed
from gkext.files.parcels.layers import ReadOptions
from gkext.files.writing.writers import LAYERS, check_output, write_batches, writing
from gkext.frames.columns import identifiers
from gkext.frames.source import source_of
from gkext.jobs.inputs import open_input
from gkext.progress import Step


class CleanedFile(NamedTuple):
    layer: str
    rows_read: int
    result: Cleaned
    remarks: list[str]


def clean_file(
    files: Files,
    reading: ReadOptions,
    options: RepairOptions,
    id: str | None,
    output: Path,
    log_path: Path,
    step: Step,
) -> CleanedFile:
    """What was done, once the repaired layer and its log are written."""
    target = check_output(output, LAYERS, *listed(files))
    log_target = check_output(log_path, [".csv", ".gpkg"], *listed(files), output)
    step("Reading")
    with open_input(files, reading, target, log_target) as delivery:
        data = delivery.exact()
        layer = delivery.title
    closed = delivery.rows.damaged(Damage.OPEN_RING)
    result = clean(source_of(data), id, options, step, closed_rings=closed)
    step("Writing")
    log = _whole_log(result, data, id)
    if log_path.suffix.lower() == ".gpkg":
        log = _with_places(log, result, data)
    with writing([result.data], target, delivery.traits) as draft:
        target.check_unchanged()  # before the log appears
        write_batches([log], log_target)
    return CleanedFile(layer, len(data), result, [*delivery.ledger.remarks, *draft.remarks])


def _whole_log(result: Cleaned, data: pd.DataFrame, id: str | None) -> pd.DataFrame:
    """The changes, and then what is left."""
    described = ["problem", "detail", "severity"]
    left = pd.DataFrame(result.remaining[["row", *described]]).assign(action="left as it is")
    parts = [part for part in (result.log, left) if len(part)]
    log = pd.concat(parts or [left], ignore_index=True).reindex(
        columns=[*result.log.columns, *described]
    )
    log = log.astype({"row": "Int64", **dict.fromkeys(described, "string")})
    rows = log["row"].fillna(-1).to_numpy(np.intp)
    if (ids := identifiers(data, id)) is not None:
        log.insert(1, "id", ids.iloc[:, 0].array.take(rows, allow_fill=True))
    if (names := names_of(data, id)).parts:
        log["parcel"] = pd.Series(names(rows[rows >= 0]), np.flatnonzero(rows >= 0), "string")
    return log


def _with_places(log: pd.DataFrame, result: Cleaned, data: gpd.GeoDataFrame) -> gpd.GeoDataFrame:
    """Each finding has its own shape, or else its row's. A row that was dropped has the one that it had."""
    rows = log["row"].fillna(-1).to_numpy(np.intp)
    found = result.remaining.set_axis(log.index[len(result.log) :]).reindex(log.index)
    shapes = found.geometry.to_numpy(copy=True)
    for frame in (result.data, data):
        shapes = np.where(pd.isna(shapes), frame.geometry.reindex(rows).to_numpy(), shapes)
    sizes = {"area": found["area"], "width": found["width"]}
    return gpd.GeoDataFrame(log.assign(**sizes), geometry=shapes, crs=result.data.crs)
