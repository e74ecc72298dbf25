"""What parcels are called in messages, logs and reports, such as "251/9, Děčany"."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from gkext.array_types import Ints
from gkext.frames.columns import Frame, identifiers, is_no_identifier
from gkext.text.names import PARCEL_NUMBERS, as_text, key, names_an_identifier

_UNITS = """
    cadastralunit katastralniuzemi katastralneuzemie nazwaobrebu obreb katastralniuzemikod katuzekod
""".split()  # noqa: SIM905
VFK_NUMBER_FIELDS = ("DRUH_CISLOVANI_PAR", "KMENOVE_CISLO_PAR", "PODDELENI_CISLA_PAR")
_BUILDING_PLOT = "1"  # the series of numbers that are written after "st."
RUIAN_NUMBER_FIELDS = ("DruhCislovaniKod", "KmenoveCislo", "PododdeleniCisla")
_WORD = r"[^\d\s/_.:-]{3}.*\s|\s.*[^\d\s/_.:-]{3}"  # three letters, set off by a space
_LONGEST_CODE, _NEARLY_ALL = 30, 0.8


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


def common_number(old: pd.DataFrame, new: pd.DataFrame) -> Hashable | None:
    """The column that plainly numbers the parcels in both versions, whatever it is called.

    Its values are short codes, nearly all differ, and most are in both. Of several, the shortest wins.
    """
    lengths = {}
    for name in old.columns.intersection(new.columns):
        before = _codes(old[name])
        after = _codes(new[name])
        if before is not None and after is not None and before.isin(after).mean() > 0.5:
            lengths[name] = before.str.len().mean()
    return min(lengths, key=lengths.__getitem__, default=None)


def _codes(values: pd.Series) -> pd.Series | None:
    """The values as text, if they could be parcel numbers. Names and addresses have words in them."""
    is_number = pd.api.types.is_integer_dtype(values) and names_an_identifier(values.name)
    if not is_number and pd.api.types.infer_dtype(values) != "string":
        return None
    codes = values.dropna().astype("string").str.strip().drop_duplicates()
    numbers = pd.to_numeric(codes, errors="coerce").dropna()
    if len(numbers) == len(codes) > 0 and numbers.max() - numbers.min() < 2 * len(codes):
        return None  # it only counts the rows
    is_short = codes.str.len() <= _LONGEST_CODE
    is_code = is_short & codes.str.contains(r"\d") & ~codes.str.contains(_WORD)
    return codes if is_code.sum() >= _NEARLY_ALL * max(len(values), 1) else None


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
