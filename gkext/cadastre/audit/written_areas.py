"""Areas written with their units, as in "0,1234 ha" or "1 ha 23 a 45 m²"."""

from __future__ import annotations

import numpy as np
import pandas as pd

from gkext.array_types import Floats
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
