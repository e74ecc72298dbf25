"""From the pieces of a layer to a GeoDataFrame."""

from __future__ import annotations

import json
from dataclasses import replace
from typing import Any

import geopandas as gpd
import pandas as pd
import pyarrow as pa
from geopandas.array import GeometryArray

from gkext.crs.lookup import resolve
from gkext.files.parcels.layers import UNNAMED_INDEX, Piece, with_values
from gkext.files.parcels.timestamps import in_utc
from gkext.files.writing.values import parsed_json
from gkext.frames.columns import (
    STATED_EDGES,
)
from gkext.frames.source import Source
from gkext.geometry.wkb_columns import to_shapes, wkb_column
from gkext.text.names import free_name


def joined(pieces: list[Piece]) -> Piece:
    """One piece of them all. A column whose types cannot be reconciled becomes text."""
    if len(pieces) == 1:
        return pieces[0]
    first = pieces[0]
    tables = [_with_geometry_called(piece, first.geometry) for piece in pieces]
    for name in _clashing(tables):
        tables = [_as_text(table, name) for table in tables]
    table = pa.concat_tables(tables, promote_options="permissive")
    if first.table.column_names[-1] == first.geometry:
        attributes = [name for name in table.column_names if name != first.geometry]
        table = table.select([*attributes, first.geometry])
    return replace(first, table=table, damage=None)


def _with_geometry_called(piece: Piece, name: str) -> pa.Table:
    names = [name if own == piece.geometry else own for own in piece.table.column_names]
    return piece.table if piece.geometry == name else piece.table.rename_columns(names)


def _clashing(tables: list[pa.Table]) -> list[str]:
    types: dict[str, set[pa.DataType]] = {}
    for table in tables:
        for field in table.schema:
            types.setdefault(field.name, set()).add(field.type)

    def clash(kinds: set[pa.DataType]) -> bool:
        try:
            pa.unify_schemas(
                [pa.schema([("_", kind)]) for kind in kinds], promote_options="permissive"
            )
        except (pa.ArrowTypeError, pa.ArrowInvalid):
            return True
        return False

    return [name for name, kinds in types.items() if len(kinds) > 1 and clash(kinds)]


def _as_text(table: pa.Table, name: str) -> pa.Table:
    if name not in table.column_names:
        return table
    column = table[name]
    if pa.types.is_nested(column.type):
        column = pa.array(
            [None if v is None else json.dumps(v, default=str) for v in column.to_pylist()]
        )
    return with_values(table, name, column.cast(pa.string()))


def _with_shapes(attributes: pd.DataFrame, piece: Piece, name: str) -> gpd.GeoDataFrame:
    systems = {piece.geometry: piece.crs, **piece.others}
    order = [n for n in piece.table.column_names if n in systems or n in attributes.columns]
    for column in sorted(systems, key=order.index):
        shapes = GeometryArray(to_shapes(piece.table[column], name), crs=systems[column])
        attributes.insert(min(order.index(column), attributes.shape[1]), column, shapes)
    data = gpd.GeoDataFrame(attributes, geometry=piece.geometry)
    if piece.traits.edges is not None:
        data.attrs[STATED_EDGES] = [piece.traits.edges, piece.crs and piece.crs.name]
    return data


def _attributes(piece: Piece) -> pa.Table:
    return piece.table.drop_columns([piece.geometry, *piece.others])


def exact_frame(piece: Piece, name: str) -> gpd.GeoDataFrame:
    """The rows with Arrow's types, which hold whatever a file can and are the same in every piece."""
    piece = with_index_as_columns(piece)
    return _with_shapes(exact_attributes(piece), piece, name)


def exact_attributes(piece: Piece) -> pd.DataFrame:
    """The columns of `exact_frame` but for the geometry."""
    table = _attributes(piece)
    columns = {
        label: pd.arrays.ArrowExtensionArray(values)
        for label, values in zip(table.column_names, table.columns, strict=True)
    }
    return pd.DataFrame(columns, pd.RangeIndex(len(piece.table)))


def customary_frame(piece: Piece, name: str) -> gpd.GeoDataFrame:
    """The rows with the types that GeoPandas' readers give, but for integers and booleans that have gaps."""
    table = in_utc(_attributes(piece))
    is_parquet = b"geo" in (table.schema.metadata or {})
    data = table.to_pandas(date_as_object=is_parquet)
    if not table.num_columns:
        data = pd.DataFrame(index=pd.RangeIndex(len(piece.table)))
    data = data.rename_axis(
        index=[None if str(n).startswith(UNNAMED_INDEX) else n for n in data.index.names]
    )
    data = data.drop(columns=[n for n in data.index.names if n in piece.index and n in data])
    for label in set(table.column_names) & set(data.columns):
        values = table[label]
        is_exact = pa.types.is_integer(values.type) or pa.types.is_boolean(values.type)
        if is_exact and values.null_count and data[label].dtype.kind in "fO":
            data[label] = _nullable(values)
        elif getattr(values.type, "extension_name", "") == "arrow.json":
            data[label] = data[label].astype(object).map(parsed_json, na_action="ignore")
    return _with_shapes(data, piece, name)


def _nullable(values: pa.ChunkedArray) -> Any:
    is_flag = pa.types.is_boolean(values.type)
    kind = "boolean" if is_flag else str(values.type).replace("uint", "UInt").replace("int", "Int")
    return values.to_pandas(types_mapper=lambda _: pd.api.types.pandas_dtype(kind)).array


def with_index_as_columns(piece: Piece) -> Piece:
    """The piece with what pandas stored as an index in its first columns, as ``index`` if it had no name."""
    names = piece.table.column_names
    front = [name for name in piece.index if name in names]
    rest = [name for name in names if name not in front and not name.startswith(UNNAMED_INDEX)]
    taken = {name.lower() for name in names}
    shown = [free_name("index", taken) if n.startswith(UNNAMED_INDEX) else n for n in front]
    table = piece.table.select(front + rest).rename_columns(shown + rest)
    return replace(piece, table=table, index=())


def source_of_piece(piece: Piece, index: pd.Index, name: str, errors: str) -> Source:
    """Rows of the file ``name``, whose geometry stays the bytes that it came as."""
    data = exact_attributes(piece).set_axis(index)
    wkb = wkb_column(piece.table[piece.geometry], name=name)
    return Source(data, errors, crs=resolve(piece.crs, None), wkb=wkb)
