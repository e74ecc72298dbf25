"""Where the header and the coordinates are in a list of points."""

from __future__ import annotations

import re
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from gkext.errors import GeodesyError
from gkext.files.delimiters import COMMENT
from gkext.files.headers import header_at, is_units_row
from gkext.files.point_lists.roles import NONE, UNIT, ColumnPair, named_pair, position
from gkext.files.rows import Rows, cell_at, lower_half
from gkext.files.splitting import SPACES
from gkext.text.numbers import degrees, is_figure, matches, rough_value

SAMPLE = 200
_CELLS = 50  # of a row, that are looked at
_THREE_PARTS = re.compile(r"-?\d+ \d\d? \d\d?([.,]\d+)? ?[NSEW]?")
_RULE = r"^[-=_*+]{3,}$"


class Layout(NamedTuple):
    rows: Rows  # below the header
    labels: list[Any]
    pair: ColumnPair


def has_decimals(cell: Any) -> bool:
    return isinstance(cell, float) or (isinstance(cell, str) and not cell.lstrip("+-").isdecimal())


def find_layout(
    rows: Rows, header: int | bool | None, xy: Any, *, in_degrees: bool | None
) -> Layout:
    """``in_degrees`` is None where no CRS says what kind of coordinates to look for."""
    if xy is not None and not (isinstance(xy, tuple | list) and len(xy) == 2):
        raise GeodesyError(f"xy= takes two columns, as in xy=(2, 1), not {xy!r}.")
    own = _pair_as_written(rows)
    rows = _without_comments(rows)
    rows = _with_angles_joined(rows) if xy is None else rows
    at = NONE if header is False else _header(rows) if header is None else header_at(rows, header)
    labels = [] if at == NONE else _labels(rows.row(at), rows.delimiter)
    body = rows.take(slice(at + 1 + is_units_row(rows, at + 1), None))
    named = named_pair(labels, in_degrees=bool(in_degrees))
    if own and at == 0 and in_degrees in (None, own.meaning == "lon"):
        named = own
    if named and rows.delimiter == SPACES and len(body) and len(labels) != body.widths[-1]:
        labels, named = _fitted(labels, named, _likeliest_pair(body))
    if xy is not None:
        width = max(len(labels), body.widths.max(initial=0))
        named = ColumnPair(position(xy[0], labels, width), position(xy[1], labels, width), "given")
    return Layout(body, labels, named or _likeliest_pair(body))


def _pair_as_written(rows: Rows) -> ColumnPair | None:
    """In a list that gkext wrote, the coordinates come first. Any later ones were only carried along."""
    first, *rest = rows.row(0)
    if rows.delimiter != "\t" or first not in ("# name", "# X", "# Y", "# lat"):
        return None
    labels = [first.removeprefix("# "), *rest]
    return named_pair(labels[: 3 if labels[0] == "name" else 2])


def _labels(row: list[Any], delimiter: str | None) -> list[Any]:
    """Blanks part "Y [m]" in two."""
    return [cell for cell in row if not UNIT.fullmatch(cell)] if delimiter == SPACES else row


def _fitted(
    labels: list[Any], named: ColumnPair, found: ColumnPair
) -> tuple[list[Any], ColumnPair]:
    """For names with spaces in them: the header gives the order, and the data the place."""
    left = min(named.places)
    if left == found.first:
        return labels, named
    places = found.places if named.first < named.second else found.places[::-1]
    is_one_name = found.first == 1 and left > 1
    return [" ".join(labels[:left]), *labels[left:]] if is_one_name else [], ColumnPair(
        *places, named.meaning
    )


def _without_comments(rows: Rows) -> Rows:
    """A commented header stays, less its mark. So does a point whose name begins with a sign."""
    first = rows.cells(0).text
    marked = matches(first, f"^{COMMENT}|{_RULE}", starts="#/;*!%-R=_+")
    if not marked.any():
        return rows
    is_name = matches(first, r"^(#\d+$|[*!%]\w)", starts="#*!%") & (rows.widths > 2)
    left_out, headers = marked & ~is_name, {}
    for at in np.flatnonzero(left_out[:SAMPLE]).tolist():
        start, *rest = rows.row(at)
        bare = str(start).lstrip("#/;*!% ")
        row = [bare, *rest] if bare or rows.delimiter != SPACES else rest
        if not any(map(is_figure, row)) and named_pair(row):
            headers[at], left_out[at] = row, False
    if left_out.all():
        raise GeodesyError(
            f"{rows.name} has nothing but comments. Check that it is the right file."
        )
    return rows.with_rows(headers).take(~left_out)


def _with_angles_joined(rows: Rows) -> Rows:
    """Make two cells of six that hold degrees, minutes and seconds."""

    def angles(row: list[Any], at: int) -> list[str]:
        return [" ".join(map(str, row[i : i + 3])) for i in (at, at + 3)]

    def fits(angle: str) -> bool:
        return bool(_THREE_PARTS.fullmatch(angle)) and not np.isnan(degrees(angle)[0])

    sample = lower_half(rows.head(SAMPLE))
    for at in (2, 1, 0):  # a point's number could pass for degrees, so later starts go first
        if sum(all(map(fits, angles(row, at))) for row in sample) > 0.8 * len(sample):
            long = {i: rows.row(i) for i in np.flatnonzero(rows.widths >= at + 6).tolist()}
            return rows.with_rows(
                {i: [*r[:at], *angles(r, at), *r[at + 6 :]] for i, r in long.items()}
            )
    return rows


def _header(rows: Rows) -> int:
    """The last row that names coordinates, above the first that holds two figures after it."""
    found = NONE
    for at, whole in enumerate(rows.head(SAMPLE)):
        figures = list(filter(is_figure, whole[:_CELLS]))
        if len(figures) >= 2 and (found != NONE or sum(map(has_decimals, figures)) >= 2):
            break
        if not figures and named_pair(whole[:_CELLS]):
            found = at
    return found


def _likeliest_pair(rows: Rows) -> ColumnPair:
    """Two neighbouring columns of figures, of a size that coordinates have."""
    sample = lower_half([row for row in rows.head(SAMPLE) if sum(map(is_figure, row[:_CELLS])) > 1])
    width = min(max(map(len, sample), default=0), _CELLS)
    cells = [[cell_at(row, at) for row in sample] for at in range(width)]
    sizes = [np.abs([rough_value(cell) for cell in column]) for column in cells]
    used = [at for at in range(width) if any(cell != "" for cell in cells[at])]
    usable = [np.mean(~np.isnan(size)) >= 0.5 for size in sizes]

    def merit(pair: tuple[int, int]) -> tuple[Any, ...]:
        low, high = sorted(float(np.nanmedian(sizes[at])) for at in pair)
        decimals = [
            any(has_decimals(cell) and is_figure(cell) for cell in cells[at]) for at in pair
        ]
        padded = any(re.fullmatch(r"0\d+", str(cell)) for at in pair for cell in cells[at])
        large = 1e4 < low <= high < 1e8
        # A first column of whole numbers is the points' own, if two others are left.
        is_first = pair[0] == used[0] and not decimals[0]
        numbering = is_first and (decimals[1] or len(used) == 3 or low * 12 < high)
        return (
            not padded,
            large and not numbering,
            all(decimals),
            not numbering,
            large or high <= 180,
        )

    choices = [(a, b) for a, b in pairwise(used) if usable[a] and usable[b]]
    if not choices:
        raise GeodesyError(
            f"Found no two columns of coordinates in {rows.name}. Name them with xy=, or check "
            "delimiter=."
        )
    return ColumnPair(*max(choices, key=merit), "first")
