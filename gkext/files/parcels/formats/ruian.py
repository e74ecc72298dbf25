"""The Czech register of territorial identification, RÚIAN, as its VFR files have it."""

from __future__ import annotations

import pandas as pd

from gkext.cadastre.naming import RUIAN_NUMBER_FIELDS, czech_number
from gkext.files.parcels.fields import Cadastre, Fields


def _number(fields: Fields) -> pd.Series:
    return czech_number(*map(fields.text, RUIAN_NUMBER_FIELDS))


RUIAN = Cadastre(
    title="Czech RÚIAN",
    layers=("Parcely",),
    marks=("KmenoveCislo", "VymeraParcely"),
    number=_number,
    unit=lambda fields: fields.text("KatastralniUzemiKod"),
    unit_names=("KatastralniUzemi", "Kod", "Nazev"),
    areas=("VymeraParcely",),
    ends=("PlatiDo",),
    country=lambda *_: "CZ",
)
