"""Integrals along curves, as the limit of sums over ever shorter chords (Romberg's method)."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from gkext.array_types import Bools, Floats, Ints
from gkext.numerics.arrays import group_members

MAX_PIECES = 1 << 14
_BLOCK = 1 << 14  # pieces at a time
_MAX_DEPTH = 32
_NOISY_DEPTH = 8  # past this it is the curve's own noise that is being chased


@dataclass(frozen=True)
class Curves:
    """Many curves, each over 0 <= t <= 1. Points are arrays with their components first.

    The chords' sum must have an error in even powers of their length, as area and length do.
    """

    first: Floats
    last: Floats
    at: Callable[[Ints, Floats], Floats]  # curve numbers, t -> points
    chord: Callable[[Ints, Floats, Floats], Floats]  # curve numbers, starts, ends -> integrals

    def integrate(self, pieces: Ints, tolerance: Floats, short: Bools) -> Floats:
        """The integral along each curve, or NaN for one that leaves the domain or breaks.

        Each curve starts in equal pieces, which are halved until each is within the curve's tolerance.
        A ``short`` curve is first tried with a single inner point. No result depends on the other
        curves.
        """
        result = np.zeros(len(pieces))
        pieces = np.clip(pieces, 1, MAX_PIECES)
        ends = np.cumsum(pieces)
        cuts = np.flatnonzero(np.diff(ends // _BLOCK)) + 1
        for block in np.split(np.arange(len(pieces)), cuts):
            quick = block[short[block]]
            value, change = self._romberg(quick, np.zeros(len(quick)), 1.0, np.ones(len(quick)), 1)
            done = ~(change > 1e5 * tolerance[quick])  # what remains is far below the last change
            result[quick[done]] = value[done]
            rest = np.concatenate([block[~short[block]], quick[~done]])
            self._refine(rest, pieces, tolerance, result)
        return result

    def _refine(self, curves: Ints, pieces: Ints, tolerance: Floats, result: Floats) -> None:
        curve, start = group_members(pieces[curves])
        curve = curves[curve]
        low = start.astype(float)
        for depth in range(_MAX_DEPTH):
            if not len(curve):
                return
            width = 0.5**depth
            value, change = self._romberg(curve, low, width, pieces[curve], 3)
            leniency = 2.0 ** max(depth - _NOISY_DEPTH, 0)
            again = change > tolerance[curve] * leniency
            np.add.at(result, curve[~again], value[~again])
            again &= ~np.isnan(result[curve])
            curve = np.repeat(curve[again], 2)
            low = (low[again, None] + [0, width / 2]).ravel()
        result[curve] = np.nan

    def _romberg(
        self, curve: Ints, low: Floats, width: float, pieces: Floats | Ints, halvings: int
    ) -> tuple[Floats, Floats]:
        """The extrapolated integrals, and how much the last halving changed them."""
        if not len(curve):
            return low, low
        fractions = np.linspace(0, 1, 2**halvings + 1)[:, None]
        t = (low + width * fractions) / pieces
        owner = np.broadcast_to(curve, t.shape)
        points = np.empty((len(self.first), *t.shape))
        points[:, 0] = self.first[:, curve]
        points[:, -1] = self.last[:, curve]
        inner = (t > 0) & (t < 1)
        for component, values in zip(points, self.at(owner[inner], t[inner]), strict=True):
            component[inner] = values
        previous: list[Floats] = []
        for level in range(halvings + 1):
            step = 2 ** (halvings - level)
            starts = range(0, len(t) - 1, step)
            chords = (self.chord(curve, points[:, i], points[:, i + step]) for i in starts)
            row = [sum(chords, np.zeros(len(curve)))]
            for order, coarse in enumerate(previous, 1):
                fine = row[-1]
                row.append(fine + (fine - coarse) / (4**order - 1))
            change = np.abs(row[-1] - (previous or row)[-1])
            previous = row
        return previous[-1], change
