"""The national cadastres that gkext knows, and the columns that it adds for them."""

from __future__ import annotations

import re
from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from gkext.array_types import Floats
from gkext.cadastre.audit.comparison import registered_areas
from gkext.cadastre.naming import RUIAN_NUMBER_FIELDS, czech_number, fraction
from gkext.crs.lookup import get_chart
from gkext.errors import GeodesyError, listing, warn
from gkext.files.parcels.fields import Cadastre, Fields, find_field
from gkext.files.parcels.formats.vfk import VFK
from gkext.files.parcels.layers import Layer, Piece
from gkext.geometry.wkb_columns import readable_shapes
from gkext.lazy import cached_property
from gkext.measure.area import areas
from gkext.text.names import key
from gkext.units import AREA_SYMBOLS, SQUARE_METRES

_UNITS = {
    **dict.fromkeys(
        ["m2", "sqm", "mq", "squaremetre", "squaremeter", "squaremetres", "squaremeters"], "m2"
    ),
    **dict.fromkeys(["ha", "hectare", "hectares"], "ha"),
    **dict.fromkeys(["a", "ar", "are"], "a"),
    "km2": "km2",
}
_SAMPLE = 500


# The Czech register of territorial identification, as its VFR files have it
RUIAN = Cadastre(
    title="Czech RÚIAN",
    layers=("Parcely",),
    marks=("KmenoveCislo", "VymeraParcely"),
    number=lambda fields: czech_number(*map(fields.text, RUIAN_NUMBER_FIELDS)),
    unit=lambda fields: fields.text("KatastralniUzemiKod"),
    unit_names=("KatastralniUzemi", "Kod", "Nazev"),
    areas=("VymeraParcely",),
    ends=("PlatiDo",),
    country=lambda *_: "CZ",
)


# Commune, precinct, perhaps a map sheet, and the number: 221101_1.0001.AR_2.152/3
_POLISH_ID = r"^(\d{6}_\d\.\d{4})\.(?:AR_[^.]+\.)?(.+)$"


def _part_of_polish_id(fields: Fields, part: int) -> pd.Series:
    return fields.text("idDzialki").str.extract(_POLISH_ID)[part]


# The Polish register of land and buildings, in its schemas of 2015 and 2021
EGIB = Cadastre(
    title="Polish EGiB",
    layers=("EGB_DzialkaEwidencyjna",),
    marks=("idDzialki",),
    number=lambda fields: _part_of_polish_id(fields, 1).fillna(
        fields.text("numerDzialki", "idDzialki")
    ),
    unit=lambda fields: fields.text("nazwaObrebu").fillna(_part_of_polish_id(fields, 0)),
    unit_names=("EGB_ObrebEwidencyjny", "idObrebu", "nazwaWlasna"),
    areas=("poleEwidencyjne", "powierzchniaEwidencyjna"),
    area_unit="ha",
    ends=("koniecWersjaObiekt", "koniecWersjiObiektu", "koniecObiekt", "koniecObiektu"),
    country=lambda *_: "PL",
)


_REFERENCE = "nationalCadastralReference"
# Where a country's reference starts with the cadastral unit: Czechia, Slovakia, Poland and Italy
_UNIT_IN_REFERENCE = r"^(\d{6}_\d\.\d{4}|\d{6}(?=[-_])|[A-Z]\d{3}(?=[_A-Z]\d{4}))"
_GRIDS = {**dict.fromkeys(range(2176, 2181), "PL"), 3844: "RO"}


def _inspire_unit(fields: Fields) -> pd.Series:
    code = fields.text(_REFERENCE).astype(object).str.extract(_UNIT_IN_REFERENCE)[0]
    return fields.text("zoning_title").fillna(code.astype("string"))


def _inspire_country(fields: Fields, crs: Any) -> str | None:
    """By the publisher's namespace, such as CZ-00025712-CUZK_CP, or else by a grid of one country."""
    namespaces = fields.text("inspireId_namespace", "namespace").dropna()
    if len(namespaces) and (code := re.match(r"([A-Z]{2})[-._:]", namespaces.iloc[0])):
        return code[1]
    references = fields.text(_REFERENCE).dropna()
    if len(references) and re.fullmatch(r"\d{6}-(st\. ?)?\d+(/\d+)?", references.iloc[0]):
        return "CZ"
    return _GRIDS.get(crs and crs.to_epsg())


# The European Union's theme of cadastral parcels
INSPIRE = Cadastre(
    title="INSPIRE",
    layers=("CadastralParcel",),
    marks=(_REFERENCE,),
    number=lambda fields: fields.text("label").fillna(fields.text(_REFERENCE)),
    unit=_inspire_unit,
    areas=("areaValue",),
    ends=("endLifespanVersion", "validTo"),
    country=_inspire_country,
)


# The German cadastre, as NAS and in its simplified schema
ALKIS = Cadastre(
    title="German ALKIS",
    layers=("AX_Flurstueck", "Flurstueck"),
    marks=("flurstueckskennzeichen", "amtlicheFlaeche", "flstkennz"),
    number=lambda fields: fraction(
        fields.text("zaehler", "flstnrzae"), fields.text("nenner", "flstnrnen")
    ),
    unit=lambda fields: fields.text("gemarkung", "gemarkungsnummer"),
    areas=("amtlicheFlaeche", "flaeche"),
    ends=("endet",),
    country=lambda *_: "DE",
)


# The cadastral map of the Dutch base register
BRK = Cadastre(
    title="Dutch BRK",
    layers=("Perceel",),
    marks=("kadastraleGrootteWaarde", "kadastraleGrootte"),
    number=lambda fields: (fields.text("sectie") + " ").fillna("") + fields.text("perceelnummer"),
    unit=lambda fields: fields.text(
        "kadastraleGemeenteWaarde",
        "kadastraleAanduiding|TypeKadastraleAanduiding|kadastraleGemeente|KadastraleGemeente|waarde",
        "kadastraleGemeente",
    ),
    areas=(
        "kadastraleGrootteWaarde",
        "kadastraleGrootte|TypeOppervlak|waarde",
        "kadastraleGrootte",
        "grootte",
        "waarde",  # what GDAL calls it where nothing else has a value
    ),
    ends=("eindGeldigheid", "objectEindTijd"),
    country=lambda *_: "NL",
)

CADASTRES = (RUIAN, VFK, EGIB, INSPIRE, ALKIS, BRK)
NATIONAL_LAYERS = frozenset(key(name) for cadastre in CADASTRES for name in cadastre.layers)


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
