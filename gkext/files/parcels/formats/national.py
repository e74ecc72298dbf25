"""The national cadastres that gkext knows, and the columns that it adds for them."""

from __future__ import annotations

import re
from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
import pyarrow as pa

from gkext.array_types import Floats
from gkext.cadastre.audit.comparison import registered_areas
from gkext.crs.lookup import get_chart
from gkext.errors import GeodesyError, listing, warn
from gkext.files.parcels.fields import Cadastre, Fields, find_field
from gkext.files.parcels.formats.alkis import ALKIS
from gkext.files.parcels.formats.brk import BRK
from gkext.files.parcels.formats.egib import EGIB
from gkext.files.parcels.formats.inspire import INSPIRE
from gkext.files.parcels.formats.ruian import RUIAN
from gkext.files.parcels.formats.vfk import VFK
from gkext.files.parcels.layers import Layer, Piece
from gkext.geometry.wkb_columns import readable_shapes
from gkext.lazy import cached_property
from gkext.measure.area import areas
from gkext.text.names import key
from gkext.units import AREA_SYMBOLS, SQUARE_METRES

CADASTRES = (RUIAN, VFK, EGIB, INSPIRE, ALKIS, BRK)
NATIONAL_LAYERS = frozenset(key(name) for cadastre in CADASTRES for name in cadastre.layers)
_UNITS = {
    **dict.fromkeys(
        ["m2", "sqm", "mq", "squaremetre", "squaremeter", "squaremetres", "squaremeters"], "m2"
    ),
    **dict.fromkeys(["ha", "hectare", "hectares"], "ha"),
    **dict.fromkeys(["a", "ar", "are"], "a"),
    "km2": "km2",
}
_SAMPLE = 500


def recognise(layer: str, fields: Iterable[str]) -> Cadastre | None:
    """The cadastre that a layer is of: by its fields, so that a copy in another format is known, or by its
    name.
    """
    fields = list(fields)

    def evidence(cadastre: Cadastre) -> tuple[int, bool]:
        marks = sum(find_field(fields, mark) is not None for mark in cadastre.marks)
        return marks, key(layer) in map(key, cadastre.layers)

    best = max(CADASTRES, key=evidence)
    return best if any(evidence(best)) else None


@dataclass
class NationalColumns:
    """The columns that a cadastre's layer gets. What holds for all its pieces is settled with the first."""

    cadastre: Cadastre
    layer: Layer
    unstated_unit: str | None = None

    def added_to(self, piece: Piece) -> Piece:
        """The piece with the national columns. One that the file already has under such a name stays as it
        is.
        """
        fields = Fields(piece.table)
        table = piece.table
        makers = {
            "parcel_number": lambda: self._text(self.cadastre.number(fields)),
            "cadastral_unit": lambda: self._text(self._unit(fields)),
            "registered_area": lambda: self._area(fields, piece),
        }
        taken = {name.lower() for name in table.column_names}
        for name, make in makers.items():
            if name not in taken and (column := make()) is not None:
                table = with_column(table, name, column, piece.geometry)
        return replace(piece, table=table)

    def _text(self, values: pd.Series) -> pa.Array | None:
        """A streamed layer needs the same columns in every piece, so there an empty one stays."""
        if values.isna().all() and self.layer.streamed_rows is None:
            return None
        return pa.array(values.astype("string"), pa.string(), from_pandas=True)

    @cached_property
    def _unit_names(self) -> pd.Series | None:
        if self.cadastre.unit_names is None:
            return None
        layer, code, name = self.cadastre.unit_names
        if (table := self.layer.sibling(layer)) is None:
            return None
        units = Fields(table)
        names = units.text(name).set_axis(units.text(code))[~self.cadastre.ended(units)].dropna()
        return names[~names.index.duplicated() & names.index.notna()]

    def _unit(self, fields: Fields) -> pd.Series:
        units = self.cadastre.unit(fields)
        if self._unit_names is None or self._unit_names.empty:
            return units
        return units.map(self._unit_names).astype("string").fillna(units)

    def _area(self, fields: Fields, piece: Piece) -> pa.Array | None:
        name = fields.find(*self.cadastre.areas)
        if name is None:
            return None
        try:
            written = piece.table[name].to_pandas()
            entered = registered_areas(written, "m2", self.layer.options.decimal)
        except GeodesyError as error:
            warn(f"{self.layer.file.shown} gets no registered_area from its {name}. {error}")
            return None
        unit_fields = [f"{name}_uom"] if f"{name}_uom" in piece.table.column_names else []
        stated = fields.text(*unit_fields)
        size = self._sizes(stated)
        if (unstated := stated.isna().to_numpy() & ~np.isnan(entered)).any():
            self.unstated_unit = self.unstated_unit or self._likely_unit(
                name, entered, unstated, piece
            )
            size[unstated] = SQUARE_METRES[self.unstated_unit]
        return pa.array(np.round(entered * size, 6), from_pandas=True)

    def _sizes(self, stated: pd.Series) -> Floats:
        """A unit may be the end of a URN, as in urn:adv:uom:m2."""
        units = {
            text: _UNITS.get(key(re.split("[:/#]", text)[-1])) for text in stated.dropna().unique()
        }
        if unknown := [text for text, unit in units.items() if unit is None]:
            warn(
                f"{self.layer.file.shown} gives areas in {listing(unknown)}, which is no unit that gkext "
                "knows. Those rows get no registered_area."
            )
        sizes = {text: SQUARE_METRES[unit] for text, unit in units.items() if unit}
        return stated.astype(object).map(sizes).to_numpy(float, na_value=np.nan, copy=True)

    def _likely_unit(self, field: str, entered: Floats, rows: np.ndarray, piece: Piece) -> str:
        """The format's own, unless the parcels' sizes plainly say another."""
        usual = self.cadastre.area_unit
        sample = np.flatnonzero(rows)[:_SAMPLE]
        if piece.crs is None:
            return usual
        shapes = readable_shapes(piece.table[piece.geometry].take(sample))
        (true,), _ = areas(shapes, get_chart(piece.crs))
        ratios = true / entered[sample]
        fits = {
            unit: np.mean(np.abs(ratios / SQUARE_METRES[unit] - 1) < 0.3) for unit in ("m2", "ha")
        }
        best = max(fits, key=fits.__getitem__)
        if best == usual or fits[best] < 0.8 or len(sample) < 2:
            return usual
        warn(
            f"{self.layer.file.shown} states no unit for {field}. By the parcels' sizes it is in "
            f"{AREA_SYMBOLS[best]}, not the usual {AREA_SYMBOLS[usual]}, and registered_area takes it so."
        )
        return best


def with_column(table: pa.Table, name: str, column: pa.Array, geometry: str) -> pa.Table:
    """The table with a column added at the end, but before the geometry if that is last."""
    at = table.num_columns - 1 if table.column_names[-1] == geometry else table.num_columns
    return table.add_column(at, name, column)
