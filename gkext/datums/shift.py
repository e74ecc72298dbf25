"""One operation between two datums."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from gkext.array_types import Floats
from gkext.numerics.threads import CHUNK, run_all, slices
from gkext.projections.regions import Box

WORLD: Box = (-180, -90, 180, 90)
Position = tuple[Floats, Floats, Floats | None]  # degrees from Greenwich, and Z if there is one
ShiftStep = Callable[[Floats, Floats, Floats | None], Position]


@dataclass(frozen=True, eq=False)
class Shift:
    name: str
    steps: tuple[ShiftStep, ...]
    accuracy: float = np.inf  # in metres, as its publisher states it
    region: Box = WORLD
    country: str | None = None  # "CZ" or "SK", whose boxes overlap
    is_null: bool = False  # it leaves the numbers as they are
    is_detour: bool = False  # through a third datum
    is_official: bool = False
    missing: tuple[str, ...] = ()  # the grid files without which it cannot run

    @property
    def with_accuracy(self) -> str:
        stated = f"{self.accuracy:g} m" if np.isfinite(self.accuracy) else "not stated"
        return f"{self.name} (accuracy {stated})"

    def apply(self, lon: Floats, lat: Floats, z: Floats | None = None) -> Position:
        """The shifted position, which is NaN where the shift fails."""
        out = np.empty((3, len(lon)))

        def work(part: slice) -> None:
            position: Position = lon[part], lat[part], None if z is None else z[part]
            for step in self.steps:
                position = step(*position)
            out[0, part], out[1, part] = position[:2]
            if z is not None:
                out[2, part] = position[2]

        run_all(work, slices(len(lon), 4 * CHUNK) or [slice(0)])
        return out[0], out[1], None if z is None else out[2]
