"""The constraints of an assignment."""

import numpy as np
import scipy.sparse

from ..arrays import Array
from .base import Stencil


class Margins(Stencil):
    """The row sums, then the column sums, of an n by n matrix."""

    def __init__(self, n: int) -> None:
        super().__init__((2 * n, n * n), squared_norm=2.0 * n)
        self.n = n

    def apply(self, x: Array, out: Array | None = None) -> Array:
        n = self.n
        out = np.empty(2 * n) if out is None else out
        x.reshape(n, n).sum(axis=1, out=out[:n])
        x.reshape(n, n).sum(axis=0, out=out[n:])
        return out

    def adjoint(self, y: Array, out: Array | None = None) -> Array:
        n = self.n
        out = np.empty(n * n) if out is None else out
        np.add(y[:n, None], y[n:], out=out.reshape(n, n))
        return out

    def squared_frobenius(self) -> float:
        return 2.0 * self.n**2

    def matrix(self) -> scipy.sparse.csr_array:
        identity, ones = scipy.sparse.eye_array(self.n), np.ones((1, self.n))
        blocks = [scipy.sparse.kron(identity, ones, format="csr"), scipy.sparse.kron(ones, identity, format="csr")]
        return scipy.sparse.csr_array(scipy.sparse.vstack(blocks))
