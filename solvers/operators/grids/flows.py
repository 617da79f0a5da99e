"""The constraints of the continuous max-flow model."""

import numpy as np
import scipy.sparse
from numpy.typing import DTypeLike

from ...runtime.arrays import Array
from ...runtime.compiled import Loops, switch
from ..base import Operator
from .gradient import Gradient

_loops = Loops(".gradient_loops", __package__)


class FlowBalance(Operator):
    """(source, q, sink) -> Div q_i - source + sink_i for each label i (Yuan et al. 2010).

    `grid` is (labels, height, width). `source` is one image, q has the shape (2, *grid), and `sink` the shape `grid`.
    """

    is_stencil = True

    def __init__(self, grid: tuple[int, int, int], dtype: DTypeLike = float) -> None:
        self.gradient = Gradient(grid, dtype)
        self.labels, self.pixels, size = grid[0], grid[1] * grid[2], self.gradient.shape[1]
        super().__init__((size, self.pixels + 3 * size), dtype, squared_norm=9.0 + self.labels)

    def split(self, x: Array) -> tuple[Array, Array, Array]:
        return x[: self.pixels], x[self.pixels : -self.shape[0]], x[-self.shape[0] :]

    def apply(self, x: Array, out: Array | None = None) -> Array:
        source, q, sink = self.split(x)
        out = self.gradient.adjoint(q, out)
        if switch.is_on:
            _loops.balance_flows(source, sink, out)
            return out
        np.subtract(sink, out, out=out)
        for plane in out.reshape(self.labels, -1):
            plane -= source
        return out

    def adjoint(self, y: Array, out: Array | None = None) -> Array:
        out = np.empty(self.shape[1], np.result_type(self.dtype, y)) if out is None else out
        source, q, sink = self.split(out)
        self.gradient.apply(np.negative(y, out=sink), q)
        np.add.reduce(sink.reshape(self.labels, -1), axis=0, out=source)
        sink[:] = y
        return out

    def squared_frobenius(self) -> float:
        return self.gradient.squared_frobenius() + 2 * self.shape[0]

    def matrix(self) -> scipy.sparse.csr_array:
        sources = scipy.sparse.vstack([scipy.sparse.eye_array(self.pixels)] * self.labels)
        blocks = [-sources, -self.gradient.matrix().T, scipy.sparse.eye_array(self.shape[0])]
        return scipy.sparse.csr_array(scipy.sparse.hstack(blocks))
