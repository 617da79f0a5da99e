"""The operator of a constraint that couples two blocks of variables."""

import numpy as np
import scipy.sparse

from ...runtime.arrays import Array
from ..base import Operator
from ..matrix import have_entries


class Coupling(Operator):
    """(x, w) -> Kx - Bw."""

    def __init__(self, K: Operator, B: Operator) -> None:
        self.K, self.B = K, B
        self._split = K.shape[1]
        super().__init__((K.shape[0], K.shape[1] + B.shape[1]), np.result_type(K.dtype, B.dtype))

    def apply(self, x: Array, out: Array | None = None) -> Array:
        return np.subtract(self.K.apply(x[: self._split]), self.B.apply(x[self._split :]), out=out)

    def adjoint(self, y: Array, out: Array | None = None) -> Array:
        if out is None:
            out = np.empty(self.shape[1], np.result_type(self.dtype, y))
        self.K.adjoint(y, out[: self._split])
        self.B.adjoint(-y, out[self._split :])
        return out

    def squared_frobenius(self) -> float | None:
        first, second = self.K.squared_frobenius(), self.B.squared_frobenius()
        return None if first is None or second is None else first + second

    def has_entries(self) -> bool:
        return have_entries([self.K, self.B])

    def matrix(self) -> scipy.sparse.csr_array | None:
        K, B = self.K.matrix(), self.B.matrix()
        if K is None or B is None:
            return None
        return scipy.sparse.hstack([scipy.sparse.csr_array(K), -scipy.sparse.csr_array(B)], format="csr")


def column_norms(A: Operator) -> Array:
    """Return the length of each column of A, with 1 for a zero column and where the entries are unknown."""
    entries = A.matrix()
    if entries is None:
        return np.ones(A.shape[1])
    norms = np.sqrt(np.asarray((abs(entries) ** 2).sum(axis=0), float).reshape(-1))
    return np.where(norms > 0, norms, 1.0)
