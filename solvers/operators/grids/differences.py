"""Gradients in any dimension, by forward differences that are zero at the far edge."""

import math
from collections.abc import Sequence
from itertools import combinations

import numpy as np
import scipy.sparse
from numpy.typing import DTypeLike

from ...runtime.arrays import Array
from ...runtime.compiled import Loops, switch
from ...runtime.errors import ParameterError
from ..base import Difference
from ..shaped import Shape, Shaped, checked_axes, checked_shape

_loops = Loops(".difference_loops", __package__)


class _Derivatives(Shaped):
    """A sum of weighted differences, each from one field on a grid to one field of the result."""

    def __init__(self, grid: Shape, input_shape: Shape, terms: list[Difference], dtype: DTypeLike) -> None:
        self.grid, self.terms, self._size = grid, terms, math.prod(grid)
        # The largest eigenvalue of the Laplacian with reflecting edges.
        bound = sum(4 * math.sin(math.pi / 2 * (1 - 1 / grid[axis])) ** 2 for axis in {term.axis for term in terms})
        super().__init__(input_shape, (terms[-1].target + 1, *grid), dtype, bound)
        self._forward = self._passes([(term.source, term.target) for term in terms])
        self._backward = self._passes([(term.target, term.source) for term in terms])

    def _passes(self, components: list[tuple[int, int]]) -> list[tuple[slice, slice, tuple[int, int, float, bool]]]:
        """Return for each term the slices that it reads and writes, and the other arguments of `_differences`."""
        passes, written = [], set()
        for (read, write), term in zip(components, self.terms, strict=True):
            source, target = (slice(each * self._size, (each + 1) * self._size) for each in (read, write))
            stride = math.prod(self.grid[term.axis + 1 :])
            passes.append((source, target, (self.grid[term.axis], stride, term.weight, write in written)))
            written.add(write)
        return passes

    def _apply(self, x: Array, out: Array) -> None:
        differences = _loops.differences if switch.is_on else _differences
        for source, target, arguments in self._forward:
            differences(x[source], out[target], *arguments)

    def _adjoint(self, y: Array, out: Array) -> None:
        adjoint = _loops.differences_adjoint if switch.is_on else _differences_adjoint
        for source, target, arguments in self._backward:
            adjoint(y[source], out[target], *arguments)

    def squared_frobenius(self) -> float:
        return sum(2 * term.weight**2 * (self._size - self._size // self.grid[term.axis]) for term in self.terms)

    def as_differences(self) -> tuple[Shape, list[Difference]]:
        return self.grid, self.terms

    def matrix(self) -> scipy.sparse.csr_array:
        places = np.arange(self._size, dtype=np.int32 if max(self.shape) < 2**31 else np.int64)
        rows, columns, entries = [], [], []
        for source, target, (length, stride, weight, _) in self._forward:
            here = places.reshape(-1, length, stride)[:, :-1].reshape(-1)
            rows += [target.start + here] * 2
            columns += [source.start + here, source.start + here + stride]
            entries += [np.full(here.size, -weight), np.full(here.size, weight)]
        return scipy.sparse.csr_array(
            (np.concatenate(entries), (np.concatenate(rows), np.concatenate(columns))), shape=self.shape
        )


class Differences(_Derivatives):
    """The forward differences of an array, zero at the far edge. The result has the shape (len(axes), *shape).

    Parameters
    ----------
    shape, dtype
        The shape of the array, and the type to compute in.
    axes
        The axes along which to take differences; by default all.
    """

    def __init__(self, shape: Sequence[int], axes: int | Sequence[int] | None = None, dtype: DTypeLike = float) -> None:
        grid = checked_shape(shape)
        self.axes = checked_axes(axes, len(grid))
        super().__init__(grid, grid, [Difference(index, 0, axis) for index, axis in enumerate(self.axes)], dtype)


class SymmetricGradient(_Derivatives):
    """The symmetric part of the Jacobian of a vector field w.

    The result holds each D_i w_i, and then (D_j w_i + D_i w_j) / √2 for i < j, so that its length at a point is the
    Frobenius norm of that matrix.

    Parameters
    ----------
    shape, dtype
        The shape (d, *grid) of w, where the grid has d axes, and the type to compute in.
    """

    def __init__(self, shape: Sequence[int], dtype: DTypeLike = float) -> None:
        field = checked_shape(shape)
        d = len(field) - 1
        if field[0] != d:
            raise ParameterError("shape", f"must be (d, *grid) for a grid of d axes, such as (2, 64, 64), not {field}")
        terms = [Difference(i, i, i) for i in range(d)]
        for target, (i, j) in enumerate(combinations(range(d), 2), d):
            terms += [Difference(target, i, j, math.sqrt(0.5)), Difference(target, j, i, math.sqrt(0.5))]
        super().__init__(field[1:], field, terms, dtype)


def _differences(x: Array, out: Array, length: int, stride: int, weight: float, adds: bool) -> None:
    x, out = x.reshape(-1, length, stride), out.reshape(-1, length, stride)
    if not adds:
        out.fill(0)
    out[:, :-1] += weight * (x[:, 1:] - x[:, :-1])


def _differences_adjoint(y: Array, out: Array, length: int, stride: int, weight: float, adds: bool) -> None:
    flow, out = weight * y.reshape(-1, length, stride)[:, :-1], out.reshape(-1, length, stride)
    if not adds:
        out.fill(0)
    out[:, :-1] -= flow
    out[:, 1:] += flow
