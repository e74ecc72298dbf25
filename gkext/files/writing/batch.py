"""Rows on their way to a file: an Arrow table, and what the formats need to know about it."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from enum import Flag, auto
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyproj

from gkext.errors import listing, warn
from gkext.files.atomic import Target
from gkext.files.parcels.layers import Traits
from gkext.geometry.wkb_columns import from_shapes, plain_binary, wkb_types
from gkext.text.names import PARCEL_NUMBERS, free_name, key


@dataclass(frozen=True)
class Batch:
    table: pa.Table
    systems: dict[str, pyproj.CRS | None]  # of its columns of WKB
    geometry: str | None  # the main one of them
    traits: Traits

    @property
    def crs(self) -> pyproj.CRS | None:
        return None if self.geometry is None else self.systems[self.geometry]

    @property
    def label(self) -> str | None:
        """The column that names a row on a drawing or a globe: a parcel's number, a name or an id."""
        columns = {key(name): name for name in self.table.column_names if name not in self.systems}
        wanted = (*PARCEL_NUMBERS, "name", "newparcel", "id")
        if self._has_only_points:  # a corner may also say which parcel it belongs to
            wanted = ("name", *wanted)
        return next((columns[name] for name in wanted if name in columns), None)

    @property
    def _has_only_points(self) -> bool:
        if self.geometry is None:
            return False
        kinds = wkb_types(plain_binary(self.table[self.geometry]))
        return all(kind.name in ("Point", "MultiPoint") for kind in kinds)


def gathered(batches: Iterable[Batch]) -> Batch:
    """All the rows as one batch."""
    first, *rest = batches
    tables = [batch.table for batch in (first, *rest)]
    return replace(first, table=pa.concat_tables(tables, promote_options="permissive"))


class Limit(Flag):
    """What a format cannot hold. `fitting.py` makes the rows fit, and names what that loses."""

    NONE = 0
    NO_EPOCH = auto()
    NO_M = auto()
    Z_IN_ALL_OR_NONE = auto()
    ONE_GEOMETRY = auto()  # any further column of it becomes WKT
    NO_BYTES = auto()  # they become Base64
    # These bear on the column types that GDAL is given.
    NO_JSON = auto()
    NO_DATES = auto()
    NO_TIMESTAMPS = auto()
    DBASE_WIDTHS = auto()  # of text and numbers


@dataclass
class Draft:
    """A file being written, and what its format could not hold."""

    path: Path
    target: Target
    limits: Limit = Limit.NONE  # of its format
    remarks: list[str] = field(default_factory=list)  # no losses, but worth a command's mention
    _losses: dict[str, dict[str, None]] = field(default_factory=dict)

    @property
    def name(self) -> str:
        """The file's, as it was given."""
        return self.target.path.name

    def lose(self, what: str, column: str | None = None) -> None:
        """Note that the format could not hold ``what``, in that column if one is named."""
        self._losses.setdefault(what, {}).update({} if column is None else {column: None})

    def warn_of_losses(self) -> None:
        parts = [
            f"{what} ({listing(columns)})" if columns else what
            for what, columns in self._losses.items()
        ]
        if parts:
            warn(
                f"The format of {self.name} cannot hold everything as it came: "
                f"{'; '.join(parts)}. A .parquet file holds it all."
            )


def geometry_names(frame: pd.DataFrame) -> list[Any]:
    """The names of the frame's geometry columns."""
    return [name for name, dtype in frame.dtypes.items() if dtype.name == "geometry"]


def distinct_names(names: Iterable[Any], *, ignoring_case: bool = False) -> list[str]:
    """The names as text, with later twins numbered."""
    written = list(map(str, names))
    compared = [name.lower() for name in written] if ignoring_case else written
    taken = {name.lower() for name in written}
    seen = set()
    result = []
    for name, form in zip(written, compared, strict=True):
        result.append(free_name(name, taken) if form in seen else name)
        seen.add(form)
    return result


def arrow_column(values: pd.Series) -> pa.Array:
    """The column for Arrow. Geometry becomes WKB, and a column of mixed kinds text."""
    if values.dtype.name == "geometry":
        return from_shapes(np.array(values.array))
    try:
        return pa.array(values, from_pandas=True)
    except (pa.ArrowException, OverflowError):
        return pa.array(values.map(str, na_action="ignore"), from_pandas=True)


def batch_of(frame: pd.DataFrame, traits: Traits) -> Batch:
    """The frame as a batch. A named index, such as a parcel id, is data and becomes a column."""
    levels = [name for name in frame.index.names if name is not None and name not in frame.columns]
    frame = frame.reset_index(levels) if levels else frame
    names = distinct_names(frame.columns)
    columns = [values for _, values in frame.items()]
    systems = {
        name: values.array.crs
        for name, values in zip(names, columns, strict=True)
        if values.dtype.name == "geometry"
    }
    active = str(getattr(frame, "active_geometry_name", None))
    table = pa.table(list(map(arrow_column, columns)), names=names)
    return Batch(table, systems, active if active in systems else next(iter(systems), None), traits)


def table_of(frame: pd.DataFrame) -> pa.Table:
    """The frame's columns as an Arrow table."""
    columns = [arrow_column(values) for _, values in frame.items()]
    return pa.table(columns, names=list(map(str, frame.columns)))
