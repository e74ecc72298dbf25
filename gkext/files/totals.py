"""The rows within a register that are not parcels: totals, repeated headers and closing notes."""

from __future__ import annotations

from typing import Any

import numpy as np
import pyarrow.compute as pc

from gkext.array_types import Bools, Floats
from gkext.errors import warn
from gkext.files.rows import Cells, Rows
from gkext.text.names import names_an_area
from gkext.text.numbers import is_number, matches

_TOTAL = (
    r"(?i)(^|\PL)(celkem|celkov\pL+|sou[cč]et|mezisou[cč]et|spolu|celkom|s[uú][cč]et|medzis[uú][cč]et|"
    r"[uú]hrn\pL*|razem|og[oó][lł]em|[lł][aą]cznie|sum[aă]?|podsumowanie|(sub ?)?total\pL{0,2}|Σ)(\PL|$)"
)
_ROUNDING = 1e-3


def other_rows(rows: Rows, columns: list[Cells], labels: list[Any]) -> Bools:
    """Warns of those that it finds."""
    repeats = _repeats_of(labels, columns)
    totals = _totals(rows, columns, labels) & ~repeats
    notes = _footer(rows, columns) & ~totals
    for found, what in (
        (repeats, "the header again"),
        (totals, "totals"),
        (notes, "a closing note"),
    ):
        if found.any():
            warn(
                f"Left out {rows.name_lines(found)}, with {what}. With header=False every line is a row."
            )
    return repeats | totals | notes


def _footer(rows: Rows, columns: list[Cells]) -> Bools:
    """The last lines, if they are only words where the other rows have a parcel's number."""
    is_id = matches(columns[0].text, r"\d") & ~matches(columns[0].text, r"\pL{4}.*\s")
    is_note = (rows.widths == 1) & ~is_id & (len(columns) > 1 and 2 * is_id.sum() > len(rows))
    return np.logical_and.accumulate(is_note[::-1])[::-1]


def _repeats_of(labels: list[Any], columns: list[Cells]) -> Bools:
    same = np.full(len(columns[0].text), len(labels) > 1)
    for label, column in zip(labels, columns, strict=False):
        if same.any():
            same &= np.asarray(pc.equal(column.text, str(label)))
    return same


def _totals(rows: Rows, columns: list[Cells], labels: list[Any]) -> Bools:
    """A name such as "Total Ltd" makes no total: the row must add up, or hold nothing else."""
    labelled = np.any([matches(column.text, _TOTAL) for column in columns], axis=0)
    unnamed = ~columns[0].filled & (columns[0].filled.mean() >= 0.5 if len(rows) else False)
    found, since = np.zeros(len(rows), bool), 0
    if not (labelled | unnamed).any():
        return found
    figures = np.array([column.numbers().rough for column in columns])
    areas = [at for at, label in enumerate(labels) if names_an_area(label)]
    summed = figures[areas] if areas else figures
    running = np.cumsum(np.nan_to_num(summed), axis=1)
    taken = np.zeros(len(summed))  # by the totals so far
    for at in np.flatnonzero(labelled | unnamed).tolist():
        words = [cell for cell in rows.row(at) if cell != "" and not is_number(cell)]
        own = np.nan_to_num(summed[:, at])
        above = running[:, at] - own
        section = above - (running[:, since - 1] if since else 0)
        sums = [above - taken, running[:, -1] - own] + [section] * bool(
            labelled[at] or at - since > 1
        )
        adds_up = (labelled[at] or at > 1) and any(_is_near(own, total) for total in sums)
        if labelled[at]:
            is_bare = len(words) == 1 and _is_only_the_word(
                words[0], rows.row(at), at == len(rows) - 1
            )
            found[at] = is_bare or (adds_up and len(words) <= 2 and _leads(rows.row(at), words))
        else:
            found[at] = adds_up and not words
        if found[at]:
            taken, since = taken + own, at + 1
    return found


def _is_near(own: Floats, total: Floats) -> bool:
    return bool(((own != 0) & (np.abs(own - total) <= _ROUNDING * np.abs(own))).any())


def _leads(row: list[Any], words: list[Any]) -> bool:
    """Whether the row begins with words and not with a parcel's number."""
    first = next(cell for cell in row if cell != "")
    return first in words and not str(first)[0].isdigit()


def _is_only_the_word(word: Any, row: list[Any], is_last: bool) -> bool:
    """Whether the label stands for the parcel's number, with no more than a place's name."""
    starts = pc.match_substring_regex(str(word), _TOTAL.replace(r"(^|\PL)", "^", 1)).as_py()
    return (
        _leads(row, [word])
        and bool(starts)
        and (is_last or len(str(word).split()) == 1 or ":" in word)
    )
