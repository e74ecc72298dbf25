"""Tables and layers as CSV, GeoPackage, GeoParquet or GeoJSON, a batch of rows at a time."""

from __future__ import annotations

import json
import warnings
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from itertools import chain, islice
from pathlib import Path
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from gkext.errors import GeodesyError, listing
from gkext.files.atomic import PathLike, replacing
from gkext.names import free_name

Batches = Iterable[pd.DataFrame]
_FORMULA = r"^(?![+-]?[\d.,]+$)(?=[\s]*[=+\-@]|[\t\r])"  # but "-12.5" is harmless


def with_columns(data: pd.DataFrame, added: pd.DataFrame) -> Any:
    """``data`` followed by ``added``. A column already so named is kept, as ``name_input``."""
    taken = {str(name).lower() for name in [*data.columns, *added.columns]}
    ours = {str(name).lower() for name in added.columns}  # a GeoPackage ignores case
    result = data.rename(
        columns={n: free_name(f"{n}_input", taken) for n in data.columns if str(n).lower() in ours}
    )
    return result.assign(**{str(name): added[name].array for name in added.columns})


def geometry_names(frame: pd.DataFrame) -> list[Any]:
    return [name for name, dtype in frame.dtypes.items() if dtype.name == "geometry"]


def _with_wkt(frame: pd.DataFrame, names: list[Any]) -> pd.DataFrame:
    result = pd.DataFrame(frame).copy(deep=False)
    for name in names:
        result[name] = shapely.to_wkt(np.array(frame[name].array), rounding_precision=-1)
    return result


def _defused(values: pd.Series) -> pd.Series:
    """Text that a spreadsheet would run as a formula gets the apostrophe that marks it as text."""
    if values.dtype.kind not in "OUS":
        return values
    text = values.astype(object).where(values.notna(), "").astype(str).astype(object)
    return text.str.replace(_FORMULA, "'", regex=True)


def _csv(batches: Batches, path: Path) -> None:
    # With the byte-order mark, Excel reads the letters as UTF-8.
    with path.open("w", encoding="utf-8-sig", newline="") as file:
        for number, batch in enumerate(batches):
            shapes = geometry_names(batch)
            plain = _with_wkt(batch, shapes)
            for i, name in enumerate(plain.columns):
                if name not in shapes:
                    plain.isetitem(i, _defused(plain.iloc[:, i]).array)
            header = _defused(pd.Series(list(map(str, plain.columns)), dtype=object)).tolist()
            plain.to_csv(
                file, index=False, header=header if number == 0 else False, lineterminator="\r\n"
            )


def _arrow(batch: pd.DataFrame) -> Any:
    """With geometry as WKB, and a column of mixed kinds as text."""
    import pyarrow as pa

    columns = []
    for _, values in batch.items():
        if values.dtype.name == "geometry":
            columns.append(
                pa.array(shapely.to_wkb(np.array(values.array), flavor="iso"), pa.binary())
            )
            continue
        try:
            columns.append(pa.array(values, from_pandas=True))
        except (pa.ArrowException, OverflowError):
            columns.append(pa.array(values.map(str, na_action="ignore"), from_pandas=True))
    return pa.table(columns, names=list(map(str, batch.columns)))


def _parquet(batches: Batches, path: Path) -> None:
    import pyarrow.parquet as pq

    writer = None
    try:
        for batch in batches:
            table = _arrow(batch)
            if writer is None:
                writer = pq.ParquetWriter(path, table.schema.with_metadata(_geo_metadata(batch)))
            writer.write_table(table.cast(writer.schema))
    finally:
        if writer is not None:
            writer.close()


def _geo_metadata(batch: pd.DataFrame) -> dict[str, str]:
    if not (names := geometry_names(batch)):
        return {}
    systems = {str(name): gpd.GeoSeries(batch[name]).crs for name in names}
    columns = {
        name: {"encoding": "WKB", "geometry_types": [], "crs": crs and crs.to_json_dict()}
        for name, crs in systems.items()
    }
    primary = getattr(batch, "active_geometry_name", None) or names[0]
    return {
        "geo": json.dumps({"version": "1.0.0", "primary_column": str(primary), "columns": columns})
    }


def _layer_type(shapes: gpd.GeoSeries) -> str:
    kinds = shapes.geom_type.dropna().unique()
    if len(kinds) != 1 or kinds[0] == "LinearRing":
        return "Unknown"
    return f"{kinds[0]}{' Z' if shapes.has_z.any() else ''}"


def _gdal(batches: Batches, path: Path) -> None:
    import pyarrow as pa
    import pyogrio

    rest = iter(batches)
    first = list(islice(rest, 2))
    whole = len(first) == 1
    for number, batch in enumerate(chain(first, rest)):
        active = getattr(batch, "active_geometry_name", None)
        plain = _with_wkt(batch, [name for name in geometry_names(batch) if name != active])
        taken: set[str] = set()
        table = _arrow(plain).rename_columns(
            [free_name(str(name), taken) for name in plain.columns]
        )
        for i, field in enumerate(table.schema):
            if pa.types.is_null(field.type) or pa.types.is_dictionary(field.type):
                table = table.set_column(
                    i, field.name, table[i].cast(getattr(field.type, "value_type", pa.string()))
                )
        options: dict[str, Any] = {}
        if active is not None:
            crs = batch.crs
            options = {
                "geometry_name": table.column_names[list(plain.columns).index(active)],
                "geometry_type": _layer_type(batch.geometry) if whole else "Unknown",
                "crs": crs and (crs.srs if crs.srs.upper().startswith("EPSG:") else crs.to_wkt()),
            }
        if path.suffix.lower() == ".gpkg":
            # GDAL would take a column called "fid" or "geom" for its own.
            options["layer_options"] = {
                "FID": free_name("fid", taken),
                "GEOMETRY_NAME": free_name("geom", taken),
            }
        try:
            with warnings.catch_warnings():
                warnings.filterwarnings("ignore", "'crs' was not provided")
                pyogrio.write_arrow(table, path, append=number > 0, **options)
        except (RuntimeError, ValueError) as error:
            raise GeodesyError(
                f"Cannot write {path.name}: {error}. Try a .parquet or .csv file."
            ) from error


WRITERS: dict[str, Callable[[Batches, Path], None]] = {
    ".csv": _csv,
    ".gpkg": _gdal,
    ".geojson": _gdal,
    ".parquet": _parquet,
    ".geoparquet": _parquet,
}


def _index_as_columns(batch: pd.DataFrame) -> pd.DataFrame:
    """A named index, such as a parcel id, is data."""
    names = [name for name in batch.index.names if name is not None and name not in batch.columns]
    return batch.reset_index(names) if names else batch


def check_format(path: PathLike, allowed: Iterable[str] = WRITERS) -> str:
    suffix = Path(path).suffix.lower()
    if suffix not in allowed:
        raise GeodesyError(
            f"Cannot write {Path(path).name}: its extension must be one of {listing(allowed)}."
        )
    return suffix


@contextmanager
def writing(batches: Batches, path: PathLike) -> Iterator[None]:
    """The file is drafted on entry, and takes its place only if the block ends well."""
    writer = WRITERS[check_format(path)]
    with replacing(path) as draft:
        writer(map(_index_as_columns, batches), draft)
        yield


def write_batches(batches: Batches, path: PathLike) -> None:
    """Write at least one batch of rows, in the format of the extension."""
    with writing(batches, path):
        pass
