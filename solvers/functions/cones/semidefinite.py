"""The cone of positive semidefinite matrices."""

import math
from collections.abc import Sequence

import numpy as np

from ...runtime.arrays import Array
from .base import SelfDualCones, checked_sizes


class SemidefiniteCones(SelfDualCones):
    """The indicator of several consecutive symmetric matrices being positive semidefinite.

    Each matrix is held as its lower triangle, column by column, with the entries off the diagonal times √2. The inner
    product of two such vectors is that of their matrices.

    Parameters
    ----------
    sides
        The number of rows of each matrix. One number stands for one matrix.

    Examples
    --------
    >>> SemidefiniteCones(2).prox([3, 0, -1], 1.0)
    array([3., 0., 0.])
    """

    def __init__(self, sides: int | Sequence[int] | Array) -> None:
        self.sides = checked_sizes("sides", sides)
        super().__init__(self.sides * (self.sides + 1) // 2)
        starts = np.cumsum(self.lengths) - self.lengths
        self._stacks = [_Stack(int(side), starts[self.sides == side]) for side in np.unique(self.sides)]

    def project(self, v: Array) -> Array:
        if not np.isfinite(v).all():  # LAPACK would raise, where the driver should see divergence
            return np.full_like(v, np.nan)
        out = np.empty_like(v)
        for stack in self._stacks:
            out[stack.places] = stack.project(v[stack.places])
        return out


def triangle(side: int) -> tuple[Array, Array, Array]:
    """Return the row, the column and the factor of each entry in the vector that holds a symmetric matrix."""
    columns, rows = np.triu_indices(side)
    return rows, columns, np.where(rows == columns, 1.0, math.sqrt(2))


class _Stack:
    """All matrices of one side, which one call decomposes."""

    def __init__(self, side: int, starts: Array) -> None:
        self.side = side
        self.rows, self.columns, self.factors = triangle(side)
        self.places = starts[:, None] + np.arange(self.rows.size)

    def project(self, triangles: Array) -> Array:
        matrices = np.zeros((len(triangles), self.side, self.side))
        matrices[:, self.rows, self.columns] = triangles / self.factors
        values, vectors = np.linalg.eigh(matrices, "L")
        kept = slice(int((values <= 0).sum(axis=1).min()), None)  # the eigenvalues ascend
        roots = vectors[:, :, kept] * np.sqrt(np.maximum(values[:, None, kept], 0))
        projected = (roots @ roots.mT)[:, self.rows, self.columns] * self.factors
        return np.where(values[:, :1] >= 0, triangles, projected)
