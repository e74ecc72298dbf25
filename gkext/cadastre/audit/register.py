"""A register as it is written: its areas with their units, and its ids joined to parcels."""

from __future__ import annotations

import re
from typing import Any

import numpy as np
import pandas as pd

from gkext.array_types import Floats
from gkext.errors import listing
from gkext.text.messages import say
from gkext.text.names import as_text
from gkext.text.numbers import Numbers, read_numbers
from gkext.units import SQUARE_METRES

_METRES, _ARES = r"(?:m2|m²|m\^2|mp|ca|qm|sq ?m)", r"(?:a|ar|ari|ary|arů|árů)"
_SUFFIX = rf"(?is)^(.*\d)\s*(?:({_METRES})|({_ARES})|(ha)|(km2|km²))\.?\s*$"
_SUFFIX_UNITS = ("m2", "a", "ha", "km2")
_PARTS = (
    rf"(?i)^\s*(?:(\d+)\s*ha\.?\s*)?(?:(\d\d?)\s*{_ARES}\.?\s*)?"
    rf"(?:(\d{{1,4}})\s*(?:{_METRES}|m)\.?)?\s*$"
)
_PART_UNITS = ("ha", "a", "m2")


def without_units(values: pd.Series) -> tuple[Numbers, Floats]:
    """The cells as numbers, and the size in m² of the unit that each names, or NaN."""
    cells = values.to_numpy(object, copy=True)
    text = pd.Series(cells, dtype=object).map(str).astype(object)
    sizes = np.full(len(cells), np.nan)
    suffixed = text.str.extract(_SUFFIX)
    for group, unit in enumerate(_SUFFIX_UNITS, 1):
        named = suffixed[group].notna().to_numpy()
        cells[named] = suffixed[0].to_numpy(object)[named]
        sizes[named] = SQUARE_METRES[unit]
    parts = text.str.extract(_PARTS).to_numpy(float, na_value=np.nan)
    several = np.isfinite(parts).sum(axis=1) > 1
    cells[several] = np.nan_to_num(parts[several]) @ [SQUARE_METRES[unit] for unit in _PART_UNITS]
    sizes[several] = 1.0
    return read_numbers(cells), sizes


_SHOWN = 8
_MONTHS = (
    *("jan led sty ian i", "feb úno lut ii", "mar bře iii"),
    *("apr dub kwi iv", "may kvě máj maj mai v"),
    *("jun čvn jún cze iun vi", "jul čvc júl lip iul vii", "aug srp sie viii", "sep zář wrz ix"),
    *("oct říj okt paź x", "nov lis noi xi", "dec pro gru xii"),
)
_MONTH = {word: str(n) for n, names in enumerate(_MONTHS, 1) for word in names.split()}
_DATE = re.compile(r"(\d{4})-(\d\d)-(\d\d)(?:[ T]00:00:00)?|(\d\d?)[./] ?(\d\d?)[./] ?(\d{4})")
_NAMED_MONTH = re.compile(r"(\d\d?)[-. ]+(\w+)|(\w+)[-. ]+(\d\d?)")


def _as_keys(ids: pd.Series) -> pd.Series:
    codes, distinct = pd.factorize(ids.astype(object))
    text = [as_text(value).strip() or None for value in distinct]
    return pd.Series([*text, None], dtype=object).take(codes).set_axis(ids.index)


def _loosened(ids: pd.Series) -> pd.Series:
    """Without spacing, case, a closing ".0" and leading zeros. The zero of "12.01" is not one."""
    text = ids.str.casefold().str.replace(r"^(\d+)[.,]0$", r"\1", regex=True)
    text = text.str.replace(r"(?<![\d.,])0+(?=\d)|(?<=[^\d][.])0+(?=\d)", "", regex=True)
    return text.str.replace(r"\s+", "", regex=True)


def _distinct(ids: pd.Series) -> pd.Series:
    return pd.Series(ids.dropna().unique(), dtype=object)


def _respellings(ours: pd.Series, theirs: pd.Series) -> dict[str, str]:
    """The parcel id for each register id that is only spelt otherwise, where no other could be meant."""
    sides = [
        pd.DataFrame({"id": ids, "loose": _loosened(ids)}) for ids in map(_distinct, (ours, theirs))
    ]
    left, right = (side.drop_duplicates("loose", keep=False) for side in sides)
    pairs = left.merge(right, on="loose").query("id_x != id_y")
    return dict(zip(pairs["id_y"], pairs["id_x"], strict=True))


def _before_excel(id: str) -> list[str]:
    """What may have been typed, if this is a date: 12/1 becomes 12 January, and 1/45 January 1945."""
    if date := _DATE.fullmatch(id):
        year, month, day = map(int, date.group(1, 2, 3) if date[1] else date.group(6, 5, 4))
        return [f"{day}/{month}", f"{month}/{day}", f"{month}/{year % 100}", f"{year}/{month}"]
    if (named := _NAMED_MONTH.fullmatch(id.lower())) and (word := named[2] or named[3]) in _MONTH:
        number = int(named[1] or named[4])
        return [f"{number}/{_MONTH[word]}", f"{_MONTH[word]}/{number}"]
    return []


def _skeleton(ids: pd.Series) -> pd.Series:
    """Only the runs of digits, which ids share that differ in their marks and prefixes."""
    return ids.str.findall(r"[1-9]\d*").str.join(" ")


def _listed(kind: str, ids: Any, advice: str | None = None) -> str:
    note = say(
        "{kind}: {count:,} ({ids}).",
        kind=kind,
        count=len(ids),
        ids=listing(ids[: _SHOWN + 1], _SHOWN),
    )
    return note if advice is None else say("{note} {advice}", note=note, advice=advice)


def _near_misses(ours: pd.Series, theirs: pd.Series) -> list[str]:
    """Sentences on the unmatched ids of the register that are like unmatched ids of parcels."""
    ours = _distinct(ours)
    theirs = _distinct(theirs)
    known = set(ours)
    notes: list[str] = []
    dates = {id: typed for id in theirs if (typed := _before_excel(id))}
    if dates:
        said = [
            f"{id} → {meant[0]}" if (meant := [t for t in typed if t in known]) else id
            for id, typed in dates.items()
        ]
        advice = say(
            "Excel makes a date of a number such as 12/1. Format the column as text, and enter them again."
        )
        notes.append(_listed(say("Register ids that are dates"), said, advice))
    if ours.empty or theirs.empty:
        return notes
    by_digits = dict(zip(_skeleton(ours), ours, strict=True))
    alike = zip(theirs, _skeleton(theirs), strict=True)
    near = [f"{id} → {by_digits[digits]}" for id, digits in alike if digits and digits in by_digits]
    if near:
        kind = say("Register ids that nearly match, but are not certain and were not joined")
        notes.append(_listed(kind, near, say("Spell them as the parcels do.")))
    return notes


def join_register(
    parcel_ids: pd.Series, register_ids: pd.Series, areas: pd.Series
) -> tuple[pd.Series, list[str]]:
    """Each parcel's registered area, and a sentence for each kind of id that does not match one to one."""
    ours = _as_keys(parcel_ids)
    written = _as_keys(register_ids)
    respelt = _respellings(ours, written)
    theirs = written.map(respelt).astype(object).where(written.isin(respelt), written)
    entries = pd.DataFrame({"id": theirs, "area": areas}).dropna(subset="id").drop_duplicates()
    conflicting = entries["id"][entries["id"].duplicated(keep=False)]
    repeated = theirs[theirs.duplicated()].dropna()
    only_ours = ours[~ours.isin(theirs)].dropna()
    only_theirs = theirs[~theirs.isin(ours)].dropna()
    joined_anyway = written[written.isin(respelt)]
    repeated_parcels = ours[ours.duplicated()].dropna()
    repeated_alike = repeated[~repeated.isin(conflicting)]
    checked_whole = say(
        "Ids repeated among the parcels, each checked against the whole registered area"
    )
    remarkable = {
        say("Register ids joined in spite of spacing, case or zeros"): joined_anyway,
        say("Unmatched parcel ids, not in the register"): only_ours,
        say("Unmatched register ids, with no parcel"): only_theirs,
        checked_whole: repeated_parcels,
        say("Ids repeated in the register with the same area"): repeated_alike,
        say("Ids repeated in the register with different areas, and so not checked"): conflicting,
    }
    notes = [_listed(kind, ids.unique()) for kind, ids in remarkable.items() if len(ids)]
    notes += _near_misses(only_ours, only_theirs)
    for kind, ids in (
        (say("Parcels without an id"), ours),
        (say("Register rows without an id"), theirs),
    ):
        if missing := ids.isna().sum():
            notes.append(say("{kind}: {count:,}.", kind=kind, count=missing))
    joined = entries[~entries["id"].isin(conflicting)].set_index("id")["area"]
    return ours.map(joined).rename(areas.name), notes
