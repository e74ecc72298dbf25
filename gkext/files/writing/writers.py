"""Writing rows in the format of a file's extension, a batch at a time."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd
import pyarrow as pa

from gkext.errors import GeodesyError, listing
from gkext.files.atomic import PathLike, Target, check_target, replacing
from gkext.files.parcels.layers import NO_TRAITS, Piece, Traits
from gkext.files.writing.batch import Batch, Draft, Limit, arrow_column, batch_of, distinct_names
from gkext.files.writing.delimited import write_csv, write_point_list
from gkext.files.writing.dxf_file import write_dxf
from gkext.files.writing.fitting import fitted
from gkext.files.writing.flatgeobuf import write_flatgeobuf
from gkext.files.writing.geojson_file import write_geojson
from gkext.files.writing.geopackage import write_geopackage
from gkext.files.writing.kml_file import write_kml
from gkext.files.writing.parquet_file import write_parquet
from gkext.files.writing.shapefile import write_shapefile
from gkext.files.writing.workbook import write_sheet
from gkext.text.names import free_name

Batches = Iterable[pd.DataFrame | Batch]


class Format(NamedTuple):
    write: Callable[[Iterator[Batch], Draft], None]
    limits: Limit = Limit.NONE


_LAYER = Limit.NO_EPOCH | Limit.ONE_GEOMETRY
_SIMPLE_LAYER = _LAYER | Limit.Z_IN_ALL_OR_NONE | Limit.NO_JSON
_DBASE = Limit.DBASE_WIDTHS | Limit.NO_TIMESTAMPS | Limit.NO_BYTES
FORMATS = {
    ".csv": Format(write_csv, Limit.NO_EPOCH | Limit.NO_BYTES),
    ".gpkg": Format(write_geopackage, _LAYER),
    ".geojson": Format(write_geojson, _LAYER | Limit.NO_M | Limit.NO_BYTES),
    ".parquet": Format(write_parquet),
    ".geoparquet": Format(write_parquet),
    ".shp": Format(write_shapefile, _SIMPLE_LAYER | _DBASE),
    ".fgb": Format(write_flatgeobuf, _SIMPLE_LAYER | Limit.NO_M | Limit.NO_DATES),
    ".dxf": Format(write_dxf, Limit.NO_EPOCH | Limit.NO_M),
    ".kml": Format(write_kml, _LAYER | Limit.NO_M),
    ".xlsx": Format(write_sheet),  # it says itself that it has no geometry
    ".txt": Format(write_point_list, Limit.NO_EPOCH | Limit.NO_M),
}
LAYERS = tuple(suffix for suffix in FORMATS if suffix not in (".xlsx", ".txt"))  # for any geometry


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


def check_format(path: PathLike, allowed: Iterable[str] = FORMATS) -> str:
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
def drafting(path: PathLike, limits: Limit = Limit.NONE) -> Iterator[Draft]:
    """The draft takes the file's place if the block ends well, and its losses are then named."""
    target = check_target(path)
    with replacing(target) as drafted:
        draft = Draft(drafted, target, limits)
        yield draft
    draft.warn_of_losses()


@contextmanager
def writing(batches: Batches, path: PathLike, traits: Traits = NO_TRAITS) -> Iterator[Draft]:
    """The file is drafted on entry, so that several can be complete before any appears."""
    write, limits = FORMATS[check_format(path)]
    given = (rows if isinstance(rows, Batch) else batch_of(rows, traits) for rows in batches)
    with drafting(path, limits) as draft:
        write(fitted(given, draft), draft)
        yield draft


def write_batches(batches: Batches, path: PathLike, traits: Traits = NO_TRAITS) -> list[str]:
    """The remarks that a command should print, once at least one batch of rows is written."""
    with writing(batches, path, traits) as draft:
        return draft.remarks
