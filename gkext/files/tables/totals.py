"""The rows within a register that are not parcels: totals, repeated headers, headings and notes."""

from __future__ import annotations

import numpy as np
import pandas as pd
import pyarrow.compute as pc

from gkext.array_types import Bools, Floats
from gkext.cadastre.audit.register import without_units
from gkext.errors import warn
from gkext.files.evidence import narrowed
from gkext.files.tables.rows import Cells, Row, Rows, cell_at
from gkext.text.names import counts_rows, names_an_area, names_an_identifier, speaks_of_parcels
from gkext.text.numbers import matches

_WORDS = (
    r"celkem|celkov\pL+|sou[cč]et|mezisou[cč]et|spolu|celkom|s[uú][cč]et|medzis[uú][cč]et|[uú]hrn\pL*|"
    r"razem|og[oó][lł]em|[lł][aą]cznie|sum(?:[aă]|me)?|podsumowanie|(?:sub ?)?tota{1,2}l\pL{0,2}|Σ|∑|"
    r"(?:ins)?gesamt\pL*|zwischensumme|[oö]sszesen|итого|всего"
)
_TOTAL = rf"(?i)(?:^|\PL)(?:{_WORDS})(?:\PL|$)"
_ONLY_TOTAL = rf"(?i)^(?:{_WORDS})(?:\PL*|.*:.*)$"
_SENTENCE = r"\pL{4}.*[\s:]|^\D*$"  # and so no parcel's id
_ROUNDING = 1e-3


def id_column(columns: list[Cells], labels: Row) -> int:
    """The column that tells the parcels apart, by its name, or else the first that is filled and varied."""

    def is_varied(at: int) -> bool:
        return 2 * columns[at].count_distinct() > len(columns[at].text)

    filled = [at for at, column in enumerate(columns) if column.filled.any()] or [0]

    def is_no_counter(at: int) -> bool:
        return not counts_rows(cell_at(labels, at)) or bool(
            matches(columns[at].text, r"\d\D\d").any()
        )

    def has_digits(at: int) -> bool:
        return bool(2 * matches(columns[at].text, r"\d").sum() >= len(columns[at].text))

    chosen, *_ = narrowed(
        filled,
        lambda at: not names_an_area(cell_at(labels, at)),
        is_no_counter,
        has_digits,
        lambda at: speaks_of_parcels(str(cell_at(labels, at))),
        is_varied,
        lambda at: names_an_identifier(cell_at(labels, at)),
    )
    return chosen


def other_rows(rows: Rows, columns: list[Cells], labels: Row) -> Bools:
    """The rows to leave out. A warning names each kind, and any row that stays although it has no id."""
    at_id = id_column(columns, labels)
    ids = columns[at_id]
    is_numbered = ~matches(ids.text, _SENTENCE)
    has_numbered_ids = bool(2 * is_numbered.sum() >= max(len(rows) - 3, 1))
    has_id = is_numbered if has_numbered_ids else ids.filled & ~matches(ids.text, _TOTAL)

    repeats = _repeats_of(labels, columns)
    totals = _totals(rows, columns, labels, has_id, at_id, has_numbered_ids) & ~repeats
    notes = _notes(columns, has_id if has_numbered_ids else None, labels) & ~totals & ~repeats
    kinds = {"the header again": repeats, "totals": totals, "a heading or a note": notes}
    for what, found in kinds.items():
        if found.any():
            warn(
                f"Left out {rows.name_lines(found)}, with {what}.",
                "with header=False every line is a row",
            )
    left_out = repeats | totals | notes
    closing = _below_last(has_id) & ~left_out
    if has_numbered_ids and closing.any():
        warn(f"Kept {rows.name_lines(closing)}, which has no id and may be no parcel. Check it.")
    return left_out


def _below_last(has_id: Bools) -> Bools:
    """The rows below the last one that has an id."""
    return np.logical_and.accumulate(~has_id[::-1])[::-1]


def _repeats_of(labels: Row, columns: list[Cells]) -> Bools:
    same = np.full(len(columns[0].text), len(labels) > 1)
    for label, column in zip(labels, columns, strict=False):
        if same.any():
            same &= np.asarray(pc.equal(column.text, str(label)))
    return same


def _notes(columns: list[Cells], has_id: Bools | None, labels: Row) -> Bools:
    """Rows of only words: beside the table, alone on their line, or below its last parcel."""
    is_filled = np.array([column.filled for column in columns])
    is_labelled = np.array([cell_at(labels, at) != "" for at in range(len(columns))])
    is_beside = ~is_filled[is_labelled].any(axis=0)
    if has_id is None or len(columns) < 2 or has_id.all():
        return is_beside & is_labelled.any() & (is_filled.sum(axis=0) == 1)  # type: ignore[no-any-return]
    has_number = np.any([column.numbers.valid for column in columns], axis=0)
    is_below = _below_last(has_id)
    return ~has_id & ~has_number & (is_below | (is_filled.sum(axis=0) == 1))  # type: ignore[no-any-return]


def _totals(
    rows: Rows, columns: list[Cells], labels: Row, has_id: Bools, at_id: int, has_numbered_ids: bool
) -> Bools:
    """The rows that are totals: by a label where there is no id, or else by adding up.

    A row is tried by adding up if it has no id or begins with such a label. Where the ids are
    themselves words, one such as "Total Ltd" must add up too.
    """
    is_label = np.array([matches(column.text, _TOTAL) for column in columns])
    first_filled = np.array([column.filled for column in columns]).argmax(axis=0)
    is_led_by_label = is_label[first_filled, np.arange(len(rows))]
    is_bare = np.any([matches(column.text, _ONLY_TOTAL) for column in columns], axis=0)
    found = is_label.any(axis=0) & ~has_id & (is_bare | has_numbered_ids)
    doubtful = (~has_id | (is_led_by_label & is_bare)) & ~found
    if not doubtful.any():
        return found  # type: ignore[no-any-return]

    summed = [at for at in range(len(columns)) if names_an_area(cell_at(labels, at))]
    summed = summed or [at for at in range(len(columns)) if at != at_id or not has_id.all()]
    figures = np.nan_to_num([_figures(columns[at]) for at in summed])
    running = np.cumsum(figures, axis=1)
    taken = np.zeros(len(figures))  # by the totals so far
    since = 0  # the row after the last of them
    for at in np.flatnonzero(found | doubtful).tolist():
        own = figures[:, at]
        above = running[:, at] - own
        section = above - (running[:, since - 1] if since else 0)
        is_labelled = is_label[:, at].any()
        sums = [running[:, -1] - own] if at == 0 and len(rows) > 2 else []
        sums += [above - taken] if is_labelled or at > 1 else []
        sums += [section] if is_labelled or at - since > 1 else []
        found[at] |= any(_is_near(own, total) for total in sums)
        if found[at]:
            taken = taken + own
            since = at + 1
    return found  # type: ignore[no-any-return]


def _figures(column: Cells) -> Floats:
    """Its numbers, with any that name a unit of area in m²."""
    numbers = column.numbers
    if not matches(column.text.filter(~numbers.valid), r"^\d").any():
        return numbers.rough
    numbers, sizes = without_units(pd.Series(column.text.to_pylist()))
    return numbers.rough * np.nan_to_num(sizes, nan=1.0)  # type: ignore[no-any-return]


def _is_near(own: Floats, total: Floats) -> bool:
    is_near = np.abs(own - total) <= _ROUNDING * np.abs(own)
    return bool((is_near & (own != 0)).any())
