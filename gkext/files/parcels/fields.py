"""How a national cadastre names its fields, and the columns that gkext adds from them."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from gkext.array_types import Bools
from gkext.text.names import key

_SHAPEFILE_NAME = 10  # letters
_DATE = r"^(\d{4})[-/]?(\d\d)[-/]?(\d\d)"


def find_field(names: Iterable[str], *wanted: str) -> str | None:
    """The first of these that is there: in any case, at the end of a path, or cut by a shapefile."""
    names = list(names)
    for name in wanted:
        for found in names:
            cut = len(found) == _SHAPEFILE_NAME and key(name[:_SHAPEFILE_NAME]) == key(found)
            if cut or key(name) in (key(found), key(found.rpartition("|")[2])):
                return found
    return None


@dataclass(frozen=True)
class Fields:
    """A table whose columns are found by any of their usual names."""

    table: pa.Table

    def find(self, *wanted: str) -> str | None:
        return find_field(self.table.column_names, *wanted)

    def text(self, *wanted: str) -> pd.Series:
        """The first of these fields that is there, or else nothing but missing values."""
        name = self.find(*wanted)
        column = pa.nulls(len(self.table)) if name is None else self.table[name]
        if pa.types.is_nested(column.type):
            column = pa.nulls(len(self.table))
        text = pc.utf8_trim_whitespace(column.cast(pa.string()))
        text = pc.if_else(pc.equal(text, ""), None, text)
        return pd.Series(text.to_pandas(types_mapper=lambda _: pd.StringDtype("pyarrow")).array)


@dataclass(frozen=True, kw_only=True)
class Cadastre:
    """One national format's parcels."""

    title: str
    layers: tuple[str, ...]  # what it calls their layer
    marks: tuple[str, ...]  # fields that no other layer has
    number: Callable[[Fields], pd.Series]
    unit: Callable[[Fields], pd.Series]  # the cadastral unit's name, or its code
    unit_names: tuple[str, str, str] | None = None  # the layer of units, its code and its name
    areas: tuple[str, ...]
    area_unit: str = "m2"  # where the file states none
    ends: tuple[str, ...] = ()  # the dates on which a version ceased
    country: Callable[[Fields, Any], str | None]  # from some rows and their CRS

    def ended(self, fields: Fields) -> Bools:
        """Which rows are versions that have ceased. A date still to come, such as the year 9999, ends
        nothing.
        """
        today = pd.Timestamp.now().strftime("%Y-%m-%d")
        over = np.zeros(len(fields.table), bool)
        for name in filter(fields.find, self.ends):
            which, texts = pd.factorize(fields.text(name), use_na_sentinel=False)  # they repeat
            date = pd.Series(texts).str.extract(_DATE)
            written = date[0] + "-" + date[1] + "-" + date[2]
            is_past = (written <= today) & (written > "0001-01-01")
            over |= is_past.fillna(False).to_numpy(bool)[which]
        return over
