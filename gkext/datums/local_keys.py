"""Least-squares keys between two plane systems, with points as complex numbers.

Every model is Z = Z̄ + k(z − z̄) + m·conj(z − z̄). Only the affine one has m, and the rigid one
has |k| = 1.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import shapely
from numpy.typing import NDArray

from gkext.array_types import Bools, Floats
from gkext.errors import GeodesyError
from gkext.lazy import cached_property
from gkext.numerics.threads import slices

Points = NDArray[np.complex128]
UNKNOWNS = {"rigid": 3, "similarity": 4, "affine": 6}
_RISK = 0.01  # of calling a blunder in a set that has none
_BEYOND = 0.1  # of the nearest side of the common points' outline, as Czech Decree 31/1995 allows


class Key(NamedTuple):
    old: complex
    new: complex
    k: complex
    m: complex

    def __call__(self, z: Points) -> Points:
        return self.new + self.k * (z - self.old) + self.m * np.conj(z - self.old)


def _design(z: Points, model: str, k: complex) -> Floats:
    """How x and y of each point change with each unknown, of shape (points, 2, unknowns)."""
    one = np.ones_like(z)
    shifts = [one, 1j * one]
    turn_and_scale = [1j * k * z, k * z]
    shears = [z.conj(), 1j * z.conj()]
    columns = (shifts + turn_and_scale + shears)[: UNKNOWNS[model]]
    return np.stack([np.real(columns).T, np.imag(columns).T], axis=1)


@dataclass
class Fit:
    old: Points
    new: Points
    model: str

    @cached_property
    def key(self) -> Key:
        z = self.old - self.old.mean()
        w = self.new - self.new.mean()
        terms = np.column_stack([z, z.conj()] if self.model == "affine" else [z])
        solution, _, rank, _ = np.linalg.lstsq(terms, w, rcond=1e-7)
        if rank < terms.shape[1] or (self.new == self.new[0]).all():
            shape = "on one line" if self.model == "affine" else "in one place"
            raise GeodesyError(
                f"The common points lie {shape}, and settle no {self.model} key. Add points."
            )
        k, m = (*solution, 0j)[:2]
        if self.model == "rigid":
            k = np.exp(1j * np.angle(k))  # k is 0 for the mirror image of a regular figure
        return Key(self.old.mean(), self.new.mean(), k, m)

    @cached_property
    def residuals(self) -> Points:
        return self.new - self.key(self.old)

    @property
    def freedom(self) -> int:
        return 2 * len(self.old) - UNKNOWNS[self.model]

    @property
    def sigma(self) -> float:
        """The standard deviation of one coordinate, or NaN if there are no points to spare."""
        if not self.freedom:
            return np.nan
        return float(np.sqrt((np.abs(self.residuals) ** 2).sum() / self.freedom))

    def worst(self, noise: float) -> int | None:
        """The point that a fit without it misses by most, if that is beyond chance by Fisher's test."""
        if (spare := self.freedom - 2) < 1:
            return None
        design = _design(self.old - self.key.old, self.model, self.key.k or 1)
        basis, _ = np.linalg.qr(design.reshape(2 * len(self.old), -1))
        blocks = basis.reshape(len(self.old), 2, -1)
        v = np.column_stack([self.residuals.real, self.residuals.imag])
        # What the sum of squares would lose with each point, without fitting again.
        redundancy = np.eye(2) - blocks @ blocks.transpose(0, 2, 1)
        drop = np.einsum("ni,nij,nj->n", v, np.linalg.pinv(redundancy, 1e-9), v)
        variance_without = ((v**2).sum() - drop) / spare
        ratio = drop / 2 / np.maximum(variance_without, noise**2)
        limit = spare / 2 * ((_RISK / len(v)) ** (-2 / spare) - 1)
        return int(ratio.argmax()) if ratio.max() > limit else None

    def suspects(self, noise: float) -> Bools:
        """The points that look like blunders. No coordinate is surer than ``noise``.

        They are found one at a time, since a blunder swells all residuals.
        """
        suspect = np.zeros(len(self.old), bool)
        while (
            worst := Fit(self.old[~suspect], self.new[~suspect], self.model).worst(noise)
        ) is not None:
            suspect[np.flatnonzero(~suspect)[worst]] = True
        return suspect

    def spread(self, z: Points) -> Points:
        """Hausbrandt's correction: the mean of the residuals, weighted by the inverse square of distance."""
        result = np.empty_like(z)
        for part in slices(len(z), 1 + (1 << 20) // len(self.old)):
            weights = 1 / np.maximum(np.abs(z[part, None] - self.old) ** 2, 1e-200)
            result[part] = weights @ self.residuals / weights.sum(axis=1)
        return result

    def are_beyond(self, shapes: np.ndarray) -> Bools:
        """Whether each geometry reaches well outside the outline of the common points."""
        hull = shapely.multipoints(np.column_stack([self.old.real, self.old.imag])).convex_hull
        corners = shapely.get_coordinates(hull)
        sides = shapely.linestrings(np.stack([corners[:-1], corners[1:]], axis=1))
        allowed = shapely.union_all([hull, *shapely.buffer(sides, _BEYOND * shapely.length(sides))])
        shapely.prepare(allowed)
        return ~shapely.covers(allowed, shapes) & (shapely.get_num_coordinates(shapes) > 0)
