"""The German cadastre, ALKIS, as NAS and in its simplified schema."""

from __future__ import annotations

import pandas as pd

from gkext.cadastre.naming import fraction
from gkext.files.parcels.fields import Cadastre, Fields


def _number(fields: Fields) -> pd.Series:
    return fraction(fields.text("zaehler", "flstnrzae"), fields.text("nenner", "flstnrnen"))


ALKIS = Cadastre(
    title="German ALKIS",
    layers=("AX_Flurstueck", "Flurstueck"),
    marks=("flurstueckskennzeichen", "amtlicheFlaeche", "flstkennz"),
    number=_number,
    unit=lambda fields: fields.text("gemarkung", "gemarkungsnummer"),
    areas=("amtlicheFlaeche", "flaeche"),
    ends=("endet",),
    country=lambda *_: "DE",
)
