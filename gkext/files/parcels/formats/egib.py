"""The Polish register of land and buildings, EGiB, in its schemas of 2015 and 2021."""

from __future__ import annotations

import pandas as pd

from gkext.files.parcels.fields import Cadastre, Fields

# Commune, precinct, perhaps a map sheet, and the number: 221101_1.0001.AR_2.152/3
_ID = r"^(\d{6}_\d\.\d{4})\.(?:AR_[^.]+\.)?(.+)$"


def _part_of_id(fields: Fields, part: int) -> pd.Series:
    return fields.text("idDzialki").str.extract(_ID)[part]


EGIB = Cadastre(
    title="Polish EGiB",
    layers=("EGB_DzialkaEwidencyjna",),
    marks=("idDzialki",),
    number=lambda fields: _part_of_id(fields, 1).fillna(fields.text("numerDzialki", "idDzialki")),
    unit=lambda fields: fields.text("nazwaObrebu").fillna(_part_of_id(fields, 0)),
    unit_names=("EGB_ObrebEwidencyjny", "idObrebu", "nazwaWlasna"),
    areas=("poleEwidencyjne", "powierzchniaEwidencyjna"),
    area_unit="ha",
    ends=("koniecWersjaObiekt", "koniecWersjiObiektu", "koniecObiekt", "koniecObiektu"),
    country=lambda *_: "PL",
)
