"""The European Union's INSPIRE theme of cadastral parcels."""

from __future__ import annotations

import re
from typing import Any

import pandas as pd

from gkext.files.parcels.fields import Cadastre, Fields

_REFERENCE = "nationalCadastralReference"
# Where a country's reference starts with the cadastral unit: Czechia, Slovakia, Poland and Italy
_UNIT = r"^(\d{6}_\d\.\d{4}|\d{6}(?=[-_])|[A-Z]\d{3}(?=[_A-Z]\d{4}))"
_GRIDS = {**dict.fromkeys(range(2176, 2181), "PL"), 3844: "RO"}


def _unit(fields: Fields) -> pd.Series:
    code = fields.text(_REFERENCE).astype(object).str.extract(_UNIT)[0]
    return fields.text("zoning_title").fillna(code.astype("string"))


def _country(fields: Fields, crs: Any) -> str | None:
    """By the publisher's namespace, such as CZ-00025712-CUZK_CP, or else by a grid of one country."""
    namespaces = fields.text("inspireId_namespace", "namespace").dropna()
    if len(namespaces) and (code := re.match(r"([A-Z]{2})[-._:]", namespaces.iloc[0])):
        return code[1]
    references = fields.text(_REFERENCE).dropna()
    if len(references) and re.fullmatch(r"\d{6}-(st\. ?)?\d+(/\d+)?", references.iloc[0]):
        return "CZ"
    return _GRIDS.get(crs and crs.to_epsg())


INSPIRE = Cadastre(
    title="INSPIRE",
    layers=("CadastralParcel",),
    marks=(_REFERENCE,),
    number=lambda fields: fields.text("label").fillna(fields.text(_REFERENCE)),
    unit=_unit,
    areas=("areaValue",),
    ends=("endLifespanVersion", "validTo"),
    country=_country,
)
