"""A frame's rows: the arguments that are given for each, their faults, and results on their index."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from gkext.array_types import Bools, Faults, Floats
from gkext.errors import (
    REPAIR_THEM,
    Explanations,
    Fault,
    GeodesyError,
    choose,
    flag,
    name_rows,
    raise_for,
    warn,
)
from gkext.frames.columns import Frame, column
from gkext.numerics.arrays import as_floats

_DOUBTS = {
    Fault.TWO_WAYS: (
        "a shape that could be read two ways, and was taken for the smaller side of its geodesic edges,",
        'pass edges="straight" for what it encloses on the map',
    ),
    Fault.HOLES: (
        "holes that are larger than their polygon, which was given the area 0,",
        *REPAIR_THEM,
    ),
}


@dataclass
class Rows:
    """The work notes each bad row here, and one error or warning then names them all by their labels."""

    data: Frame
    errors: str = "raise"
    faults: Faults = field(init=False)
    explanations: dict[Fault, tuple[str, ...]] = field(init=False, default_factory=dict)

    def __post_init__(self) -> None:
        choose("errors", self.errors, ("raise", "coerce"))
        self.faults = np.zeros(len(self.data), np.uint8)

    @property
    def index(self) -> pd.Index:
        return self.data.index

    def values(self, value: Any, name: str) -> pd.Series:
        """A per-row argument: a scalar, a column name, an array or a Series on an equal index."""
        if isinstance(value, str):
            return column(self.data, value)
        if isinstance(value, pd.Series):
            if not value.index.equals(self.index):
                raise GeodesyError(
                    f"{name}= has a different index from the data.",
                    "align it with .reindex(data.index)",
                    "use .set_axis(data.index) if it is in the same order",
                )
            return value
        if not pd.api.types.is_list_like(value):
            return pd.Series(np.asarray(value).item(), index=self.index)
        if np.ndim(value) != 1 or len(value) != len(self.index):
            raise GeodesyError(
                f"{name}= has shape {np.shape(value)}, and the data has {len(self.index)} rows. "
                "Give one value, or one for each row."
            )
        return pd.Series(value, index=self.index)

    def numbers(self, value: Any, name: str) -> Floats:
        """A per-row argument as floats, with a fault noted for infinity."""
        if isinstance(value, float | int) and not isinstance(value, bool):
            numbers = np.full(len(self.index), float(value))
        else:
            numbers = as_floats(self.values(value, name), f"{name}=")
        infinite = np.isinf(numbers)
        flag(self.faults, infinite, Fault.NON_FINITE)
        return np.where(infinite, np.nan, numbers)

    def reject(self, mask: np.ndarray, cause: str, remedy: str) -> None:
        """Note a fault in these rows, with the words for its error."""
        if mask.any():
            earlier_cause, *earlier_remedies = self.explanations.get(Fault.VALUE, ("",))
            causes = " or ".join(filter(None, [earlier_cause, cause]))
            self.explanations[Fault.VALUE] = (causes, *earlier_remedies, remedy)
            flag(self.faults, mask, Fault.VALUE)

    def note(self, faults: Faults, explanations: Explanations | None = None) -> None:
        """Add these faults to those of the rows."""
        np.maximum(self.faults, faults, out=self.faults)
        self.explanations = {**(explanations or {}), **self.explanations}

    def raise_for_faults(self) -> None:
        """Raise for the bad rows, unless the caller has asked to coerce them."""
        raise_for(self.faults, self.errors, self.index, self.explanations)

    def settle(self, where: str | None = None) -> Bools | None:
        """The rows to blank, if any has a fault. It raises for bad rows, and warns of doubtful ones."""
        if not self.faults.any():
            return None
        self.raise_for_faults()
        for fault, (cause, *remedies) in _DOUBTS.items():
            if (rows := self.faults == fault).any():
                warn(f"Found {cause} in {name_rows(rows, self.index)}.", *remedies)
        return self.faults > Fault.FAR

    def frame(self, columns: Mapping[str, Floats], where: str | None = None) -> pd.DataFrame:
        """The columns as a frame on the data's index, once the faults are settled."""
        bad = self.settle(where)
        arrays: dict[str, Floats] = {}
        for name, values in columns.items():
            if bad is not None:
                values = np.where(bad, np.nan, values)
            elif not values.flags.writeable or any(values is other for other in arrays.values()):
                values = values.copy()  # the frame takes these over, so no two may be one
            arrays[name] = values
        return pd.DataFrame(arrays, index=self.index, copy=False)

    def series(self, values: Floats, name: str) -> pd.Series:
        """The values as a series on the data's index, once the faults are settled."""
        if (bad := self.settle()) is not None:
            values[bad] = np.nan
        return pd.Series(values, index=self.index, name=name, copy=False)
