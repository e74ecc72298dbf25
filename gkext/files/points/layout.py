"""The header of a list of points, and the columns of its coordinates."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from gkext.advice import argument
from gkext.crs.chart import Chart
from gkext.errors import GeodesyError, warn
from gkext.files.evidence import narrowed
from gkext.files.points.candidates import Candidate, candidate_at, candidates_in, surviving
from gkext.files.points.geocentric import are_on_earth
from gkext.files.points.instruments import refuse_field_book
from gkext.files.points.roles import (
    UNIT,
    ColumnPair,
    joined_words,
    named_pairs,
    position,
)
from gkext.files.tables.delimiters import COMMENT, COMMENT_MARKS
from gkext.files.tables.headers import Header, header_in_row, stated_row
from gkext.files.tables.rows import Row, Rows
from gkext.files.tables.splitting import SPACES, WIDE_SPACES, tokens
from gkext.numerics.arrays import take_rows
from gkext.text.numbers import is_figure, matches

_SAMPLE = 200
_CELLS = 50  # of a row, that are looked at
_RULE = r"^[-=_*+]{3,}$"


class Layout(NamedTuple):
    header: Header
    labels: Row  # one for each column, where an angle of several cells is one column
    coordinates: Candidate  # where they stand among the cells
    meaning: str  # of the first of them, as in `ColumnPair`


def find_layout(
    rows: Rows,
    stated: int | bool | None,
    xy: Any,
    chart: Chart | None,
    *,
    is_geocentric: bool = False,
) -> Layout:
    """Where the header and the coordinates are: as the arguments say, or else the header, or else the
    values.
    """
    if xy is not None and not (isinstance(xy, tuple | list) and len(xy) == 2):
        raise GeodesyError(f"xy= takes two columns, as in {argument('xy', '(2, 1)')}, not {xy!r}.")
    is_our_own = rows.delimiter == "\t" and rows.row(0)[0] in ("# name", "# X", "# Y", "# lat")
    rows = _without_comments(rows)
    at = _row_naming_coordinates(rows) if stated is None else stated_row(rows, stated)
    header = header_in_row(rows, at)
    sample = header.body.head(_SAMPLE, _CELLS)
    candidates = list(candidates_in(sample, rows.delimiter, chart))
    found = surviving(candidates, chart)
    labels = _labels(header, sample, found)

    def at_columns(pair: ColumnPair) -> Candidate:
        return candidate_at(sample, rows.delimiter, *pair.places)

    if xy is not None:
        width = max(len(labels), header.body.widths.max(initial=0))
        given = ColumnPair(position(xy[0], labels, width), position(xy[1], labels, width), "given")
        return Layout(header, labels, at_columns(given), given.meaning)
    pairs = named_pairs(labels, in_degrees=bool(chart and chart.geographic))
    if is_geocentric:  # the header's X and Y, or the first two of three such columns
        pairs = [pair for pair in pairs if pair.meaning == "x"]
        found = _geocentric(list(candidates_in(sample, rows.delimiter, None)))
    if not pairs:
        if found:
            refuse_field_book(rows.name, sample, candidates, found)
        return Layout(header, labels, _by_convention(found, rows.name), "first")
    pair = _named(pairs, list(map(at_columns, pairs)), chart, is_our_own=is_our_own)
    labels, coordinates = _fitted(labels, pair, at_columns(pair), found)
    return Layout(header, labels, coordinates, pair.meaning)


def _without_comments(rows: Rows) -> Rows:
    """A commented header stays, less its mark. So does a point whose name begins with a sign."""
    first = rows.cells(0).text
    marked = matches(first, f"^{COMMENT}|{_RULE}", starts="#/;*!%-R=_+")
    if not marked.any():
        return rows
    is_name = matches(first, r"^(#\d+$|[*!%]\w)", starts="#*!%") & (rows.widths > 2)
    left_out = marked & ~is_name
    headers = {}
    for at in np.flatnonzero(marked[:_SAMPLE]).tolist():
        start, *rest = rows.row(at)
        bare = str(start).lstrip(COMMENT_MARKS)
        row = [bare, *rest] if bare or rows.delimiter != SPACES else rest
        if not any(map(is_figure, row)) and named_pairs(row):
            headers[at] = row
            left_out[at] = False
    if left_out.all():
        raise GeodesyError(
            f"{rows.name} has nothing but comments. Check that it is the right file."
        )
    could_be_name = left_out & matches(first, r"^#\pL", starts="#")
    could_be_name[could_be_name] = rows.take(could_be_name).cells(1).numbers.has_decimals
    if could_be_name.any():
        warn(
            f"Left out {rows.name_lines(could_be_name)}, as a comment. If its # belongs to a point's "
            "name, put an apostrophe before it."
        )
    return rows.with_rows(headers).take(~left_out)


def _row_naming_coordinates(rows: Rows) -> int | None:
    """The last such row above the first that has two figures after it.

    `find_header` goes by a row's form, and so picks the wrong row in about one synthetic list in forty.
    Many lists have no header, and only its words can tell one from a title.
    """
    found = None
    for at, row in enumerate(rows.head(_SAMPLE, _CELLS)):
        figures = sum(map(is_figure, row))
        may_have_figure = found is None and len(row) > 3
        if named_pairs(row) and (figures == 0 or (figures == 1 and may_have_figure)):
            found = at
        elif figures >= 2 and (found is not None or at > _CELLS):
            break
    return found


def _labels(header: Header, sample: list[Row], found: list[Candidate]) -> Row:
    """Between blanks, a label may be a word, a phrase such as "Point ID", or all between wide gaps.

    A unit is no column. Words are taken one by one where they stand over the coordinates.
    """
    if header.at is None or header.rows.delimiter != SPACES:
        return header.labels
    words = [cell for cell in header.labels if not UNIT.fullmatch(cell)]
    places = [tuple(sorted(pair.places)) for pair in named_pairs(words)]
    are_in_place = any((candidate.first, candidate.second) in places for candidate in found)
    if are_in_place and len(words) == _usual_width(sample) and words == joined_words(words):
        return words
    spaced = tokens(header.rows.text_of(header.at).lstrip(COMMENT_MARKS), WIDE_SPACES)
    has_two_axes = any(named_pairs(label.split()) for label in spaced)
    is_in_columns = named_pairs(spaced) and 2 * len(spaced) >= len(words) and not has_two_axes
    return spaced if is_in_columns else joined_words(words)


def _usual_width(sample: list[Row]) -> int:
    return int(np.bincount([len(row) for row in sample] or [0]).argmax())


def _named(
    pairs: list[ColumnPair], columns: list[Candidate], chart: Chart | None, *, is_our_own: bool
) -> ColumnPair:
    """Of several that a header names, the first that is filled and lands in the CRS's area.

    In a list that gkext wrote, any but the leftmost were only carried along.
    """
    order = range(len(pairs))
    if is_our_own:
        order = sorted(order, key=lambda at: min(pairs[at].places))  # type: ignore[assignment]
    landing = [] if chart is None else surviving(columns, chart, only_by_area=True)
    places = {(candidate.first, candidate.second) for candidate in landing}

    def is_of_the_crs_kind(at: int) -> bool:
        return chart is not None and (pairs[at].meaning == "lon") == chart.geographic

    left = narrowed(
        order,
        lambda at: len(columns[at].rows),
        is_of_the_crs_kind,
        lambda at: pairs[at].places in places,
    )
    return pairs[left[0]]


def _fitted(
    labels: Row, pair: ColumnPair, named: Candidate, found: list[Candidate]
) -> tuple[Row, Candidate]:
    """The labels and the coordinates, where the cells are not one for each label.

    An angle may take several cells. Between blanks, so may a label or a name. The header then gives
    the order, and the values give the place.
    """
    left = min(pair.places)
    spread = [candidate for candidate in found if candidate.span > 1]
    if named.delimiter != SPACES:
        found = [c for c in spread if c.first <= left < c.second]
    elif any(candidate.first == left and candidate.span == 1 for candidate in found):
        found = []
    if not found:
        return labels, named
    seen = narrowed(found, lambda candidate: candidate.first == left)[0]
    if seen.span > 1 and max(pair.places) - left == seen.span:  # each cell has a label
        end = seen.second + seen.span
        labels = [*labels[: seen.first], labels[left], labels[left + seen.span], *labels[end:]]
    else:
        labels = [*_squeezed(labels[:left], seen.first), labels[left], *labels[max(pair.places) :]]
    return labels, seen if pair.first < pair.second else seen.reversed()


def _squeezed(labels: Row, width: int) -> Row:
    """At most ``width`` labels, of which the first takes the words that are too many."""
    extra = max(len(labels) - width, 0)
    return [" ".join(labels[: extra + 1]), *labels[extra + 1 :]] if labels and width else []


def _geocentric(candidates: list[Candidate]) -> list[Candidate]:
    """X and Y, where the next column makes a point on the Earth of them."""
    starting = {candidate.first: candidate for candidate in candidates if candidate.span == 1}
    for xy in starting.values():
        if (yz := starting.get(xy.second)) is not None:
            _, in_xy, in_yz = np.intersect1d(xy.rows, yz.rows, return_indices=True)
            fits = are_on_earth(xy.values[in_xy, 0], xy.values[in_xy, 1], yz.values[in_yz, 1])
            if fits.any():
                return [take_rows(xy, np.isin(np.arange(len(xy.rows)), in_xy[fits]))]
    return []


def _by_convention(found: list[Candidate], name: str) -> Candidate:
    """The leftmost, but after a first column of whole numbers. It warns of a rival that is as likely."""
    if not found:
        raise GeodesyError(
            f"Found no two columns of coordinates in {name}.",
            "name them with xy=",
            "check delimiter=",
        )
    best, *others = sorted(found, key=lambda candidate: (-candidate.span, candidate.first))
    after_name = [
        other for other in others if other.first == best.first + 1 and other.span == best.span
    ]
    beside = [other for other in others if other.first > best.second and other.is_national]
    rivals = [other for other in beside if np.isin(other.rows, best.rows).all()]
    if after_name and best.is_leftmost:
        firsts, seconds = np.abs(best.values).T
        is_small = 12 * firsts.max() < seconds.min()
        if not best.decimals[:, 0].any():
            rivals = [] if is_small or best.span > 1 else [best]
            best = after_name[0]
        elif is_small and np.abs(best.values).max() > 360:  # names such as 12.7, or a local grid
            rivals = after_name
    if rivals:
        warn(
            f"The coordinates of {name} were taken from columns {best.first + 1} and {best.second + 1}, "
            f"but could be in {rivals[0].first + 1} and {rivals[0].second + 1}.",
            "name them with xy=",
        )
    return best
