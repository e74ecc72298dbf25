"""The Czech register of territorial identification, RÚIAN, as its VFR files have it."""

from __future__ import annotations

import pandas as pd

from gkext.files.parcels.fields import Cadastre, Fields
from gkext.files.parcels.formats.vfk import czech_number

NUMBER_FIELDS = ("DruhCislovaniKod", "KmenoveCislo", "PododdeleniCisla")


def _number(fields: Fields) -> pd.Series:
    return czech_number(*map(fields.text, NUMBER_FIELDS))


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
