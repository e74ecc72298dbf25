"""Numbers as people write them: "1 234,56", "1,234.56", "−7", 50°02′22″N."""

from __future__ import annotations

import re
from dataclasses import dataclass
from decimal import Decimal
from numbers import Real

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from gkext.advice import argument
from gkext.array_types import Bools, Floats, Ints
from gkext.errors import GeodesyError, choose
from gkext.lazy import cached_property
from gkext.numerics import scanning
from gkext.numerics.threads import CHUNK, frozen, run_all, slices
from gkext.text.buffers import begins_with, buffers

BLANKS = frozenset(["", "-", "–", "—", "n/a", "na", "nan", "null", "none", "#n/a", "<na>", "\\n"])
CODE = re.compile(r"0\d+|-?\d{16,}|\d+[eE]\d+|\+\d+")  # would not survive as a number
_LONGEST = 64
_SPACES = " \u00a0\u202f\u2009'’"
_TIDY = str.maketrans({"−": "-", "–": "-", **dict.fromkeys(_SPACES, " ")})
_ODD = re.compile(f"[−–{_SPACES[1:]}]")


def _number(point: str, groups: str) -> re.Pattern[str]:
    whole = rf"(?:[0-9]+|[1-9][0-9]{{0,2}}(?:[ {groups}][0-9]{{3}})+)"
    return re.compile(
        rf"[+-]?(?:{whole}(?:[{point}][0-9]*)?|[{point}][0-9]+)(?:[eE][+-]?[0-9]{{1,3}})?"
    )


_PATTERNS = {".": _number(".", ","), ",": _number(",", ".")}
_PART = r"([0-9]{1,3}(?:[.,][0-9]+)?)"
_ANGLE = re.compile(
    rf"([NSEW]?)\s*([+-]?){_PART}(?:\s*[°º˚d:\s-]\s*(?:{_PART}(?:\s*['′’m:\s-]\s*(?:{_PART}\s*(?:\"|″|”|''|′′|s)?)?)?)?)?"
    r"\s*([NSEW]?)"
)


def is_number(cell: object) -> bool:
    """Whether it reads as a number with either decimal mark."""
    point, comma = _both_ways(cell)
    return point == point or comma == comma


def _both_ways(cell: object) -> tuple[float, float]:
    """The cell read with a decimal point and with a decimal comma, each NaN if it does not fit."""
    if not isinstance(cell, str):
        real = isinstance(cell, Real | Decimal) and not isinstance(cell, bool)
        return (float(cell),) * 2 if real else (np.nan, np.nan)  # type: ignore[arg-type]
    text = cell.strip()
    if len(text) > _LONGEST:
        return np.nan, np.nan
    if _ODD.search(text):
        text = text.translate(_TIDY)
    bare = text.replace(" ", "")
    point = comma = np.nan
    if _PATTERNS["."].fullmatch(text):
        point = float(bare.replace(",", ""))
    if _PATTERNS[","].fullmatch(text):
        comma = float(bare.replace(".", "").replace(",", "."))
    return point, comma


@dataclass
class Numbers:
    """A column of cells, read with a decimal point and with a decimal comma."""

    text: pa.Array
    valid: Bools  # a number with either mark
    blank: Bools
    has_decimals: Bools
    _point: Floats
    _comma: Floats

    def example(self, among: Bools) -> str:
        """The first of these cells, cut short for a message."""
        return str(self.text[int(among.argmax())].as_py())[:40]

    @cached_property
    def marks(self) -> set[str]:
        """The decimal marks that some cell cannot do without."""
        point = np.isnan(self._point)
        comma = np.isnan(self._comma)
        needed = {".": comma & ~point, ",": point & ~comma}
        return {mark for mark, cells in needed.items() if cells.any()}

    @property
    def rough(self) -> Floats:
        """Each cell's smaller reading, for judging cells by their size."""
        if not self._unclear.any():
            return self._either
        return np.where(np.abs(self._comma) < np.abs(self._point), self._comma, self._either)

    @cached_property
    def _unclear(self) -> Bools:
        return (self._point < self._comma) | (self._point > self._comma)

    @cached_property
    def _either(self) -> Floats:
        gaps = np.isnan(self._point)
        return np.where(gaps, self._comma, self._point) if gaps.any() else self._point

    def values(
        self,
        name: str,
        decimal: str | None = None,
        nearby: set[str] | None = None,
        *,
        point_is_usual: bool = True,
        lines: Ints | None = None,
    ) -> Floats:
        """The cells as numbers, with NaN for what is none.

        The meaning of "1,234" is settled by the column, and then by the ``nearby`` columns' marks.
        """

        def holds(among: Bools) -> str:
            line = "" if lines is None else f" on line {lines[among.argmax()]}"
            return f"{name} holds {self.example(among)!r}{line}"

        if decimal is not None:
            chosen = self._point if choose("decimal", decimal, _PATTERNS) == "." else self._comma
            if (wrong := self.valid & np.isnan(chosen)).any():
                stated = argument("decimal", f'"{decimal}"')
                raise GeodesyError(f"{holds(wrong)}, which does not fit {stated}.")
            return chosen
        unclear = self._unclear
        marks = self.marks or nearby or set()
        if not unclear.any() or marks == {"."}:
            return self._either
        if marks == {","}:
            return np.where(unclear, self._comma, self._either)
        if not marks and point_is_usual:
            unclear = unclear & (matches(self.text, ",") | self._are_thousands)
        if unclear.any():
            raise GeodesyError(
                f"{holds(unclear)}, which is ambiguous: the mark may set off decimals or thousands.",
                'pass decimal="," or decimal="." to say which is the decimal mark',
            )
        return self._either

    @property
    def _are_thousands(self) -> bool:
        """What writes 950 without decimals would not write 1.2 as 1.200."""
        has_needless_zero = matches(self.text, r"\.\d\d0$").any()
        return bool(has_needless_zero and matches(self.text, r"^[1-9]\d{0,2}$").any())


def matches(text: pa.Array, pattern: str, *, starts: str | None = None) -> Bools:
    """Whether each cell matches the pattern.

    ``starts`` has every character that a match can begin with, and saves trying the other cells.
    """
    if starts is not None:
        found = begins_with(text, starts)
        found[found] = matches(text.take(np.flatnonzero(found)), pattern)
        return found
    return np.asarray(pc.match_substring_regex(text, pattern).fill_null(False))


def read_numbers(cells: np.ndarray) -> Numbers:
    """The reading of Python objects, which may be text, numbers or anything else."""
    codes, distinct = pd.factorize(cells)  # missing cells get −1, the extra last entry
    text = pa.array([*(str(cell).strip() for cell in distinct), ""], pa.large_string())
    stored = (np.nan if isinstance(cell, str) else _both_ways(cell)[0] for cell in distinct)
    exact = np.array([*stored, np.nan])
    return numbers_in(text.take(codes % len(text)), exact[codes])


def numbers_in(text: pa.Array, exact: Floats | None = None) -> Numbers:
    """The reading of trimmed text. ``exact`` has the cells that were stored as numbers, and else NaN."""
    point = np.empty(len(text))
    comma = np.empty(len(text))
    forms = np.empty(len(text), np.uint8)
    data, offsets = buffers(text)
    data = frozen(data)
    offsets = frozen(offsets)

    def read(part: slice) -> None:
        own_offsets = offsets[part.start : part.stop + 1]
        scanning.read_plain(data, own_offsets, point[part], comma[part], forms[part])

    run_all(read, slices(len(text), 8 * CHUNK))
    blank = forms == scanning.EMPTY
    marked = (forms == scanning.POINT) | (forms == scanning.COMMA)
    if (others := forms == scanning.NOT_PLAIN).any():
        rest = text.filter(others)
        tidy = pc.replace_substring_regex(
            pc.replace_substring_regex(rest, f"[{_SPACES}]", " "), "[−–]", "-"
        )
        point[others] = _read_with(tidy, ".", ",")
        comma[others] = _read_with(tidy, ",", ".")
        blank[others] = np.asarray(pc.is_in(pc.utf8_lower(rest), pa.array(BLANKS, text.type)))
        marked[others] = matches(rest, "[.,]")
    if exact is not None:
        point, comma = (np.where(np.isnan(exact), read, exact) for read in (point, comma))
    valid = ~(np.isnan(point) & np.isnan(comma))
    return Numbers(text, valid, blank, valid & marked, point, comma)


def _read_with(text: pa.Array, mark: str, grouping: str) -> Floats:
    fits = matches(text, f"^(?:{_PATTERNS[mark].pattern})$")
    fits &= np.asarray(pc.binary_length(text)) <= _LONGEST
    digits = text.filter(fits)
    values = np.full(len(text), np.nan)
    for old, new in ((" ", ""), (grouping, ""), (mark, ".")):
        digits = pc.replace_substring(digits, old, new)
    values[fits] = digits.cast(pa.float64())
    return values


def rough_value(cell: object) -> float:
    """A number or an angle, for judging a column by its size. NaN if it is neither."""
    readings = [value for value in _both_ways(cell) if value == value]
    return min(readings, key=abs) if readings else degrees(cell)[0]


def degrees(cell: object) -> tuple[float, str]:
    """An angle in degrees, minutes and seconds, and its hemisphere letter. NaN if it is none."""
    if not isinstance(cell, str) or len(cell) > _LONGEST:
        return np.nan, ""
    match = _ANGLE.fullmatch(" ".join(cell.replace("−", "-").split()))
    if match is None or (match[1] and match[6]):
        return np.nan, ""
    texts = [part.replace(",", ".") for part in match.group(3, 4, 5) if part]
    parts = list(map(float, texts))
    letter = match[1] or match[6]
    degree, minutes, seconds = [*parts, 0, 0][:3]
    # Programs that round the seconds alone write 60 of them.
    if degree > 360 or minutes >= 60 or seconds > 60 or any("." in text for text in texts[:-1]):
        return np.nan, ""
    size = sum(part / 60**i for i, part in enumerate(parts))
    return -size if match[2] == "-" or letter in ("S", "W") else size, letter


def is_figure(cell: object) -> bool:
    """Whether the cell is a number or an angle."""
    return not np.isnan(rough_value(cell))
