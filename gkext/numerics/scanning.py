"""Kernels over the bytes of UTF-8 text: splitting plain lines, and reading plain numbers.

Each marks what is not plain, and leaves it to slower code that knows every form.
"""

# ruff: noqa: SIM109  (a tuple's test compiles to a loop)
from __future__ import annotations

from typing import Any

import numpy as np

from gkext.array_types import Bools, Bytes, Floats, Ints
from gkext.numerics.intrinsics import unsigned
from gkext.numerics.jit import kernel, scalar

BLANKS = 0  # as a delimiter: any run of spaces and tabs
NOT_PLAIN, WHOLE, POINT, COMMA, EMPTY = range(5)  # the forms of a cell
_TAB, _NEWLINE, _SPACE, _QUOTE = 9, 10, 32, 34
_COMMA, _MINUS, _POINT, _ZERO = 44, 45, 46, 48
_EXACT_DIGITS = 15  # so that one division rounds correctly
_POWERS = 10.0 ** np.arange(_EXACT_DIGITS + 1)


@scalar
def _is_padding(byte: Any, delimiter: int) -> Any:
    return (byte == _SPACE or byte == _TAB) and byte != delimiter


@kernel
def split_lines(
    data: Bytes, delimiter: int, cells: Bytes, ends: Ints, firsts: Ints, places: Ints, odd: Bools
) -> int:
    """Copy the trimmed cells of lines that each end in a newline. Returns the number of lines.

    ``ends`` gets where each cell ends, after a leading 0. For each line and one more, ``firsts``
    gets its first cell and ``places`` its first byte. A line is ``odd`` if it has quotation marks
    other than round a whole cell or, among blanks, anything that could belong to an angle.
    """
    at = size = count = line = 0
    ends[0] = 0
    while at < len(data):
        firsts[line], places[line], is_odd, filled = count, at, False, count
        while True:
            while _is_padding(data[unsigned(at)], delimiter):
                at += 1
            start, is_quoted = size, data[unsigned(at)] == _QUOTE and delimiter != BLANKS
            at += is_quoted
            stop = _QUOTE if is_quoted else _SPACE if delimiter == BLANKS else delimiter
            while True:
                byte = data[unsigned(at)]
                if byte == stop or byte == _NEWLINE or (byte == _TAB and delimiter == BLANKS):
                    break
                is_odd |= byte == _QUOTE or (delimiter == BLANKS and byte >= 0xC2)
                cells[unsigned(size)] = byte
                at, size = at + 1, size + 1
            if is_quoted:
                is_odd |= byte == _NEWLINE or cells[unsigned(start)] == _SPACE
                at += byte == _QUOTE
                while data[unsigned(at)] != delimiter and data[unsigned(at)] != _NEWLINE:
                    is_odd |= not _is_padding(data[unsigned(at)], delimiter)
                    at += 1
            while size > start and _is_padding(cells[unsigned(size - 1)], BLANKS):
                size -= 1
            is_odd |= delimiter == BLANKS and size == start + 1 and cells[unsigned(start)] >= 0x45
            count += 1
            ends[unsigned(count)] = size
            filled = count if size > start else filled
            at += 1
            if data[unsigned(at - 1)] == _NEWLINE:
                break
        odd[line], count, line = is_odd, filled, line + 1
    firsts[line], places[line] = count, at
    return line


@kernel
def read_plain(data: Bytes, offsets: Ints, point: Floats, comma: Floats, forms: Bytes) -> None:
    """Each cell of digits with one mark at most, read with a decimal point and a decimal comma."""
    for i in range(len(forms)):
        start, end = offsets[i], offsets[i + 1]
        is_negative = end > start and data[unsigned(start)] == _MINUS
        start += is_negative
        digits, mark, form = 0, end, WHOLE
        for at in range(start, min(end, start + _EXACT_DIGITS + 1)):
            byte = int(data[unsigned(at)])
            if _ZERO <= byte <= _ZERO + 9:
                digits = 10 * digits + byte - _ZERO
            elif form == WHOLE and (byte == _POINT or byte == _COMMA) and start < at < end - 1:
                mark, form = at, POINT if byte == _POINT else COMMA
            else:
                form = NOT_PLAIN
                break
        if form == NOT_PLAIN or not 0 < end - start <= _EXACT_DIGITS:
            point[i] = comma[i] = np.nan
            forms[i] = EMPTY if end == offsets[i] else NOT_PLAIN
            continue
        whole = -float(digits) if is_negative else float(digits)
        decimal = whole / _POWERS[unsigned(max(end - mark - 1, 0))]
        could_group = end - mark == 4 and mark - start <= 3 and data[unsigned(start)] != _ZERO
        grouped = whole if could_group or form == WHOLE else np.nan
        point[i], comma[i] = (grouped, decimal) if form == COMMA else (decimal, grouped)
        forms[i] = form
