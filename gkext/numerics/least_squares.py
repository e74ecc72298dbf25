"""Sparse linear least squares, with the variance of any linear function of the unknowns."""

from __future__ import annotations

from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from gkext.array_types import Floats
from gkext.numerics.threads import slices

_PRIOR = 1e-8  # a weight on each unknown, so that one that nothing fixes gets a huge variance
_COLUMNS = 256  # of the inverse at a time


class NormalEquations:
    """Those of a design matrix whose rows have been divided by their standard deviations.

    The first ``blocks`` × ``size`` unknowns come in blocks of one or two that share no row with another
    block. They are eliminated first, so that a few stations with many points make a small system.
    """

    def __init__(self, design: Any, blocks: int, size: int) -> None:
        self._design = design
        self._split = split = blocks * size
        normal = (design.T @ design + _PRIOR * sparse.eye_array(design.shape[1])).tocsr()
        self._own_inverse = _block_inverse(normal[:split, :split], size)
        self._coupling = self._own_inverse @ normal[:split, split:]
        reduced = normal[split:, split:] - normal[split:, :split] @ self._coupling
        self._rest = splu(reduced.tocsc(), "MMD_AT_PLUS_A", diag_pivot_thresh=0.0)

    def solve(self, misclosures: Floats) -> Floats:
        """The unknowns that best explain these values, one for each row."""
        own, rest = np.split(self._design.T @ misclosures, [self._split])
        rest = self._rest.solve(rest - self._coupling.T @ own)
        return np.concatenate([self._own_inverse @ own - self._coupling @ rest, rest])

    def variances(self, functions: Any) -> Floats:
        """The variance of each row of ``functions`` times the unknowns."""
        own = functions[:, : self._split]
        rest = functions[:, self._split :] - own @ self._coupling
        covariance = self._inverse_at(abs(rest).T @ abs(rest))
        return ((own @ self._own_inverse) * own).sum(axis=1) + ((rest @ covariance) * rest).sum(
            axis=1
        )  # type: ignore[no-any-return]

    def _inverse_at(self, pattern: Any) -> Any:
        """The inverse of the small system, only where the pattern has an entry."""
        result = pattern.tocsc()
        count = result.shape[0]
        for part in slices(count, _COLUMNS):
            columns = self._rest.solve(np.eye(count, part.stop - part.start, -part.start))
            bounds = result.indptr[part.start : part.stop + 1]
            entries = slice(bounds[0], bounds[-1])
            column = np.repeat(np.arange(len(bounds) - 1), np.diff(bounds))
            result.data[entries] = columns[result.indices[entries], column]
        return result


def _block_inverse(matrix: Any, size: int) -> Any:
    """The inverse of a symmetric matrix that has only blocks of this size on its diagonal."""
    diagonal = matrix.diagonal()
    if size == 1 or not len(diagonal):
        return sparse.diags_array(1 / diagonal, shape=matrix.shape)
    first = diagonal[::2]
    second = diagonal[1::2]
    both = matrix.diagonal(1)[::2]
    determinant = np.maximum(first * second - both**2, _PRIOR * (first + second) / 2)
    blocks = np.array([[second, -both], [-both, first]]) / determinant
    number = np.arange(len(first) + 1)
    return sparse.bsr_array((blocks.transpose(2, 0, 1), number[:-1], number)).tocsr()
