"""Numbers as people write them: "1 234,56", "1,234.56", "−7", 50°02′22″N."""

from __future__ import annotations

import re
from decimal import Decimal
from numbers import Real

import numpy as np
import pandas as pd

from gkext.errors import Bools, Floats, GeodesyError, choose

BLANKS = frozenset(["", "-", "–", "—", "n/a", "na", "nan", "null", "none", "#n/a", "<na>", "\\n"])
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


def is_blank(cell: object) -> bool:
    return cell.strip().lower() in BLANKS if isinstance(cell, str) else pd.isna(cell) is True


def is_number(cell: object) -> bool:
    """Whether it reads as a number with either decimal mark."""
    point, comma = _both_ways(cell)
    return point == point or comma == comma


def _both_ways(cell: object) -> tuple[float, float]:
    if not isinstance(cell, str):
        real = isinstance(cell, Real | Decimal) and not isinstance(cell, bool)
        return (float(cell),) * 2 if real else (np.nan, np.nan)  # type: ignore[arg-type]
    text = cell.strip()
    if len(text) > _LONGEST:
        return np.nan, np.nan
    if _ODD.search(text):
        text = text.translate(_TIDY)
    bare = text.replace(" ", "")
    return (
        float(bare.replace(",", "")) if _PATTERNS["."].fullmatch(text) else np.nan,
        float(bare.replace(".", "").replace(",", "."))
        if _PATTERNS[","].fullmatch(text)
        else np.nan,
    )


class Numbers:
    """A column of cells, read with a decimal point and with a decimal comma."""

    def __init__(self, cells: np.ndarray) -> None:
        self.cells = cells
        codes, distinct = pd.factorize(cells)  # missing cells get −1, the extra last entry
        readings = np.array([*map(_both_ways, distinct), (np.nan, np.nan)])
        self._point, self._comma = readings[codes].T
        self.valid: Bools = ~np.isnan(self._point) | ~np.isnan(self._comma)
        self.blank: Bools = np.array([*map(is_blank, distinct), True])[codes]

    @property
    def marks(self) -> set[str]:
        """The decimal marks that some cell cannot do without."""
        point, comma = np.isnan(self._point), np.isnan(self._comma)
        return {
            mark for mark, needed in ((".", comma & ~point), (",", point & ~comma)) if needed.any()
        }

    def values(
        self,
        name: str,
        decimal: str | None = None,
        nearby: set[str] | None = None,
        *,
        point_is_usual: bool = True,
    ) -> Floats:
        """NaN for what is no number. "1,234" is settled by the column, then by the ``nearby`` marks."""
        if decimal is not None:
            chosen = self._point if choose("decimal", decimal, _PATTERNS) == "." else self._comma
            if (wrong := self.valid & np.isnan(chosen)).any():
                raise GeodesyError(
                    f'{name} holds {self.cells[wrong][0]!r}, which does not fit decimal="{decimal}".'
                )
            return chosen
        values = np.where(np.isnan(self._point), self._comma, self._point)
        unclear = (self._point != self._comma) & ~np.isnan(self._point + self._comma)
        marks = self.marks or nearby or set()
        if not unclear.any() or marks == {"."}:
            return values
        if marks == {","}:
            return np.where(unclear, self._comma, values)
        examples = [
            cell for cell in self.cells[unclear] if "," in cell or marks or not point_is_usual
        ]
        if examples:
            raise GeodesyError(
                f"{name} holds {examples[0]!r}, which is ambiguous: the mark may set off decimals or "
                'thousands. Pass decimal="," or decimal="." to say which is the decimal mark.'
            )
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
    parts, letter = list(map(float, texts)), match[1] or match[6]
    if max(parts[1:], default=0) >= 60 or any("." in text for text in texts[:-1]) or parts[0] > 360:
        return np.nan, ""
    size = sum(part / 60**i for i, part in enumerate(parts))
    return -size if match[2] == "-" or letter in ("S", "W") else size, letter
