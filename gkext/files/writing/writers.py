"""Writing rows in the format of a file's extension, a batch at a time."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import pandas as pd
import pyarrow as pa

from gkext.errors import GeodesyError, listing
from gkext.files.atomic import PathLike, Target, check_target, replacing
from gkext.files.parcels.layers import NO_TRAITS, Piece, Traits
from gkext.files.writing.batch import Batch, Draft, Writer, arrow_column, batch_of, distinct_names
from gkext.files.writing.csv_file import write_csv
from gkext.files.writing.dxf_file import write_dxf
from gkext.files.writing.flatgeobuf import write_flatgeobuf
from gkext.files.writing.geojson_file import write_geojson
from gkext.files.writing.geopackage import write_geopackage
from gkext.files.writing.kml_file import write_kml
from gkext.files.writing.parquet_file import write_parquet
from gkext.files.writing.point_list import write_point_list
from gkext.files.writing.shapefile import write_shapefile
from gkext.files.writing.workbook import write_sheet
from gkext.text.names import free_name

Batches = Iterable[pd.DataFrame | Batch]
WRITERS: dict[str, Writer] = {
    ".csv": write_csv,
    ".gpkg": write_geopackage,
    ".geojson": write_geojson,
    ".parquet": write_parquet,
    ".geoparquet": write_parquet,
    ".shp": write_shapefile,
    ".fgb": write_flatgeobuf,
    ".dxf": write_dxf,
    ".kml": write_kml,
    ".xlsx": write_sheet,
    ".txt": write_point_list,
}
LAYERS = tuple(suffix for suffix in WRITERS if suffix not in (".xlsx", ".txt"))  # for any geometry


def kept_names(own: Iterable[Any], added: Iterable[Any]) -> list[Any]:
    """The input's column names, with ``name_input`` for each that a result takes."""
    own = list(own)
    ours = {str(name).lower() for name in added}  # a GeoPackage ignores case
    taken = {str(name).lower() for name in own} | ours
    return [free_name(f"{n}_input", taken) if str(n).lower() in ours else n for n in own]


def with_columns(data: pd.DataFrame, added: pd.DataFrame) -> Any:
    """``data`` followed by ``added``."""
    names = zip(data.columns, kept_names(data.columns, added.columns), strict=True)
    result = data.rename(columns={old: new for old, new in names if old is not new})
    return result.assign(**{str(name): added[name].array for name in added.columns})


def batch_with(piece: Piece, added: pd.DataFrame, traits: Traits) -> Batch:
    """A piece as it came, followed by ``added``."""
    own = piece.table.column_names
    names = dict(zip(own, distinct_names(kept_names(own, added.columns)), strict=True))
    columns = [*piece.table.columns, *(arrow_column(values) for _, values in added.items())]
    systems = {
        names[name]: crs for name, crs in {piece.geometry: piece.crs, **piece.others}.items()
    }
    table = pa.table(columns, [*names.values(), *added.columns])
    return Batch(table, systems, names[piece.geometry], traits)


def check_format(path: PathLike, allowed: Iterable[str] = WRITERS) -> str:
    """The path's extension, if it is among those allowed."""
    suffix = Path(path).suffix.lower()
    if suffix not in allowed:
        raise GeodesyError(
            f"Cannot write {Path(path).name}: its extension must be one of {listing(allowed)}."
        )
    return suffix


def check_output(path: PathLike, allowed: Iterable[str], *inputs: PathLike) -> Target:
    """The target to write to, noted as it stands. It refuses before the work what would fail after."""
    target = check_target(path, *inputs)
    check_format(target, allowed)
    return target


@contextmanager
def drafting(path: PathLike) -> Iterator[Draft]:
    """The draft takes the file's place if the block ends well, and its losses are then named."""
    target = check_target(path)
    with replacing(target) as drafted:
        draft = Draft(drafted, target)
        yield draft
    draft.warn_of_losses()


@contextmanager
def writing(batches: Batches, path: PathLike, traits: Traits = NO_TRAITS) -> Iterator[Draft]:
    """The file is drafted on entry, so that several can be complete before any appears."""
    writer = WRITERS[check_format(path)]
    with drafting(path) as draft:
        writer((_prepared(batch, traits, writer, draft) for batch in batches), draft)
        yield draft


def _prepared(rows: pd.DataFrame | Batch, traits: Traits, writer: Writer, draft: Draft) -> Batch:
    batch = rows if isinstance(rows, Batch) else batch_of(rows, traits)
    if batch.traits.epoch is not None and writer not in (write_parquet, write_sheet):
        draft.lose(f"the coordinates' epoch, {batch.traits.epoch}, was left out")
    return batch


def write_batches(batches: Batches, path: PathLike, traits: Traits = NO_TRAITS) -> list[str]:
    """The remarks that a command should print, once at least one batch of rows is written."""
    with writing(batches, path, traits) as draft:
        return draft.remarks
