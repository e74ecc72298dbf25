"""The Dutch cadastral map, of the base register BRK."""

from __future__ import annotations

import pandas as pd

from gkext.files.parcels.fields import Cadastre, Fields


def _number(fields: Fields) -> pd.Series:
    return (fields.text("sectie") + " ").fillna("") + fields.text("perceelnummer")


BRK = Cadastre(
    title="Dutch BRK",
    layers=("Perceel",),
    marks=("kadastraleGrootteWaarde", "kadastraleGrootte"),
    number=_number,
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
