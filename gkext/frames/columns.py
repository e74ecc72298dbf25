"""Finding a frame's geometry, its identifiers and its other columns."""

from __future__ import annotations

from collections.abc import Hashable, Iterator
from itertools import takewhile
from typing import Any, TypeAlias

import geopandas as gpd
import numpy as np
import pandas as pd
import pyarrow as pa
import shapely
from geopandas.array import GeometryArray, GeometryDtype

from gkext.errors import GeodesyError, listing
from gkext.geometry.wkb_columns import is_bytes, wkb_column
from gkext.text.names import find_name, key

Columns = tuple[Hashable, Hashable]
Frame: TypeAlias = pd.DataFrame | pd.Series
_GEOMETRY_NAMES = ("geometry", "geom", "wkb_geometry")
_ID_NAMES = ("parcelid", "iddzialki", "nationalcadastralreference", "id", "idimobil", "gmlid")
STATED_EDGES = "gkext.edges"  # in a frame's attrs


def geometry_column(data: Frame) -> Hashable | None:
    """The name of a frame's active geometry, or of its only one."""
    if isinstance(data, pd.Series):
        return None
    if isinstance(data, gpd.GeoDataFrame) and data.active_geometry_name in data.columns:
        return data.active_geometry_name  # type: ignore[no-any-return]
    names = [name for name, dtype in data.dtypes.items() if isinstance(dtype, GeometryDtype)]
    if len(names) > 1 and "geometry" not in names:
        raise GeodesyError(
            f"There are several geometry columns, {listing(names)}. Choose one with set_geometry."
        )
    if len(names) == 1:
        return names[0]
    return next((name for name in _GEOMETRY_NAMES if name in data.columns), None)


def geometry_of(data: Frame) -> GeometryArray | None:
    """The geometry of a frame or a series, whatever form it is stored in, or None."""
    if isinstance(data, pd.DataFrame):
        name = geometry_column(data)
        return None if name is None else geometry_of(column(data, name))
    if isinstance(data.dtype, GeometryDtype):
        return data.array
    if (
        data.dtype == object
        and shapely.is_valid_input(values := data.to_numpy(na_value=None)).all()
    ):
        return GeometryArray(values)
    blobs = wkb_of(data)
    return None if blobs is None else GeometryArray(np.array(wkb_column(blobs).geometries))


def wkb_of(data: Frame) -> pa.Array | np.ndarray | None:
    """The geometry column, if it holds bytes, as ``pandas.read_parquet`` gives it."""
    if isinstance(data, pd.DataFrame):
        name = geometry_column(data)
        return None if name is None else wkb_of(column(data, name))
    if isinstance(data.dtype, pd.ArrowDtype):
        kind = data.dtype.pyarrow_dtype
        return pa.array(data.array) if is_bytes(getattr(kind, "storage_type", kind)) else None
    if data.dtype != object:
        return None
    values = data.to_numpy()
    first = next((v for v in values if v is not None and v is not pd.NA and v == v), None)
    return values if isinstance(first, bytes) else None


def column(data: Frame, name: Hashable) -> pd.Series:
    """The column of that name, which may differ in case, accents and spacing."""
    if isinstance(data, pd.Series):
        raise GeodesyError(f"A Series has no column {name!r}. Pass the values, or use a DataFrame.")
    is_exact = isinstance(name, Hashable) and name in data.columns
    values = data[name if is_exact else find_name(data.columns, name)]
    if isinstance(values, pd.DataFrame):
        raise GeodesyError(f"Several columns are called {name!r}. Rename all but one.")
    return values


def identifiers(data: Frame, id: Any) -> pd.DataFrame | None:
    """The columns that should be unique: those named, a customary one, or a meaningful index."""
    if id is False:
        return None
    if id is not None:
        names = id if isinstance(id, list) else [id]
        return pd.DataFrame({name: _column_or_level(data, name).array for name in names})
    return next((ids for ids in _customary_identifiers(data) if not is_no_identifier(ids)), None)


def _column_or_level(data: Frame, name: Hashable) -> pd.Series | pd.Index:
    is_level = name in data.index.names and name not in getattr(data, "columns", ())
    return data.index.get_level_values(name) if is_level else column(data, name)


def unfit_identifiers(data: Frame, id: Any) -> list[str]:
    """The names of the customary columns that `identifiers` has passed over."""
    guesses = _customary_identifiers(data) if id is None else iter(())
    return [str(ids.columns[0]) for ids in takewhile(is_no_identifier, guesses)]


def is_no_identifier(ids: pd.DataFrame) -> bool:
    """Whether the values stand in more than two rows each on average, as a class or a default does."""
    filled = ids.dropna(how="all")
    try:
        return len(filled) > 2 * int((~filled.duplicated()).sum())
    except (TypeError, pa.ArrowException):  # lists or records
        return True


def _customary_identifiers(data: Frame) -> Iterator[pd.DataFrame]:
    known = {key(name): name for name in data.columns} if isinstance(data, pd.DataFrame) else {}
    for name in filter(None, map(known.get, _ID_NAMES)):
        yield pd.DataFrame({name: column(data, name).array})
    if any(data.index.names):
        yield pd.DataFrame({"index": data.index.to_flat_index()})


def value_or_column(text: str | None, data: pd.DataFrame) -> Any:
    """A per-row value as it is typed in a terminal: a column's name, or else a number."""
    if text is None or text in data.columns:
        return text
    try:
        return float(text.replace(",", "."))
    except ValueError:
        return text


def stated_edges(data: Any, crs: Any) -> str | None:
    """The kind of edge that the frame's file states. It holds only while the CRS is the file's."""
    edges, stated_for = data.attrs.get(STATED_EDGES, (None, None))
    return edges if stated_for == (crs and crs.name) else None  # type: ignore[no-any-return]
