"""What parcels are called in messages, logs and reports, such as "251/9, Děčany"."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from gkext.array_types import Ints
from gkext.frames.columns import Frame, identifiers, is_no_identifier
from gkext.text.names import PARCEL_NUMBERS, as_text, key

_UNITS = """
    cadastralunit katastralniuzemi katastralneuzemie nazwaobrebu obreb katastralniuzemikod katuzekod
""".split()  # noqa: SIM905
VFK_NUMBER_FIELDS = ("DRUH_CISLOVANI_PAR", "KMENOVE_CISLO_PAR", "PODDELENI_CISLA_PAR")
_BUILDING_PLOT = "1"  # the series of numbers that are written after "st."
RUIAN_NUMBER_FIELDS = ("DruhCislovaniKod", "KmenoveCislo", "PododdeleniCisla")


@dataclass(frozen=True)
class Names:
    """Called with positions, it gives their names."""

    labels: pd.Index
    parts: list[pd.Series]  # the columns that make a name
    between: str = ", "

    def __call__(self, rows: Ints) -> list[str]:
        columns = [values.iloc[rows].tolist() for values in self.parts]
        rows_of_parts = zip(self.labels[rows].tolist(), *columns, strict=True)
        return [self._name(label, parts) for label, *parts in rows_of_parts]

    def _name(self, label: Any, parts: list[Any]) -> str:
        if not parts or pd.isna(parts[0]) is True:
            return f"row {label}"
        return self.between.join(as_text(part) for part in parts if pd.isna(part) is not True)

    def every(self) -> list[str]:
        """The names of all the rows."""
        return self(np.arange(len(self.labels)))


def names_of(data: Frame, id: Any = None, *, or_ids: bool = False) -> Names:
    """The rows' names: by the ``id`` that was given, or by number and unit. ``or_ids`` falls back on any
    id.
    """
    columns = (
        {} if isinstance(data, pd.Series) else {key(name): values for name, values in data.items()}
    )
    id = id[0] if isinstance(id, list) and len(id) == 1 else id
    number = _number(columns)
    if number is not None and (id is None or id is False or key(id) == key(number.name)):
        parts = [number, *[columns[name] for name in _UNITS if name in columns][:1]]
        is_guess = not id and key(number.name) != PARCEL_NUMBERS[0]
        table = pd.DataFrame(dict(enumerate(part.array for part in parts)))
        if not (is_guess and (is_no_identifier(table) or _is_one_value(number))):
            return Names(data.index, parts)
    ids = identifiers(data, id) if id is not None or or_ids else None
    return Names(data.index, [] if ids is None else [values for _, values in ids.items()], " / ")


def _is_one_value(values: pd.Series) -> bool:
    return bool(values.count() > 1 and values.nunique() == 1)


def _number(columns: dict[str, pd.Series]) -> pd.Series | None:
    """Czech layers may hold a number's series, stem and subdivision apart."""
    for fields in () if PARCEL_NUMBERS[0] in columns else (RUIAN_NUMBER_FIELDS, VFK_NUMBER_FIELDS):
        series, stem, subdivision = (columns.get(key(name)) for name in fields)
        if stem is not None and subdivision is not None:
            series = pd.Series(None, stem.index) if series is None else series
            number = czech_number(*map(_digits, (series, stem, subdivision)))
            return number.set_axis(stem.index).rename(stem.name)
    return next((columns[name] for name in PARCEL_NUMBERS if name in columns), None)


def _digits(values: pd.Series) -> pd.Series:
    return values.reset_index(drop=True).astype("string").str.removesuffix(".0").replace("", None)


def fraction(stem: pd.Series, subdivision: pd.Series) -> pd.Series:
    """A parcel's number, such as 12 or 12/3."""
    return stem + ("/" + subdivision.mask((subdivision == "0").fillna(False))).fillna("")


def czech_number(series: pd.Series, stem: pd.Series, subdivision: pd.Series) -> pd.Series:
    """A parcel's number as Czechs write it, with "st." before that of a building plot."""
    number = fraction(stem, subdivision)
    return number.mask((series == _BUILDING_PLOT).fillna(False), "st. " + number)
