"""A kernel over the bytes of UTF-8 text that reads plain numbers.

It marks what is not plain, and leaves it to slower code that knows every form.
"""

# ruff: noqa: SIM109  (a tuple's test compiles to a loop)
from __future__ import annotations

import numpy as np

from gkext.array_types import Bytes, Floats, Ints
from gkext.jit.intrinsics import unsigned
from gkext.jit.kernels import kernel

NOT_PLAIN, WHOLE, POINT, COMMA, EMPTY = range(5)  # the forms of a cell
_COMMA, _MINUS, _POINT, _ZERO = b",-.0"
_EXACT_DIGITS = 15  # so that one division rounds correctly
_POWERS = 10.0 ** np.arange(_EXACT_DIGITS + 1)


@kernel
def read_plain(data: Bytes, offsets: Ints, point: Floats, comma: Floats, forms: Bytes) -> None:
    """Each cell of digits with one mark at most, read with a decimal point and a decimal comma."""
    for i in range(len(forms)):
        start = offsets[i]
        end = offsets[i + 1]
        is_negative = end > start and data[unsigned(start)] == _MINUS
        start += is_negative
        digits = 0
        mark = end
        form = WHOLE
        for at in range(start, min(end, start + _EXACT_DIGITS + 1)):
            byte = int(data[unsigned(at)])
            if _ZERO <= byte <= _ZERO + 9:
                digits = 10 * digits + byte - _ZERO
            elif form == WHOLE and (byte == _POINT or byte == _COMMA) and start < at < end - 1:
                mark = at
                form = POINT if byte == _POINT else COMMA
            else:
                form = NOT_PLAIN
                break
        if form == NOT_PLAIN or not 0 < end - start <= _EXACT_DIGITS:
            point[i] = comma[i] = np.nan
            forms[i] = EMPTY if end == offsets[i] else NOT_PLAIN
            continue
        whole = -float(digits) if is_negative else float(digits)
        decimals = max(end - mark - 1, 0)
        decimal = whole / _POWERS[unsigned(decimals)]
        has_leading_zero = data[unsigned(start)] == _ZERO
        could_group = decimals == 3 and mark - start <= 3 and not has_leading_zero
        grouped = whole if could_group or form == WHOLE else np.nan
        point[i], comma[i] = (grouped, decimal) if form == COMMA else (decimal, grouped)
        forms[i] = form
