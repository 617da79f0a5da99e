"""An operator with a slack variable for each row."""

from typing import Any

import numpy as np
import scipy.sparse

from ...runtime.arrays import Array
from ..base import Operator


class WithSlack(Operator):
    """(x, s) -> Dx - s."""

    def __init__(self, D: Operator) -> None:
        self.D, (rows, self.columns) = D, D.shape
        super().__init__((rows, self.columns + rows), D.dtype, None if D.squared_norm is None else D.squared_norm + 1)

    def apply(self, x: Array, out: Array | None = None) -> Array:
        out = self.D.apply(x[: self.columns], out)
        out -= x[self.columns :]
        return out

    def adjoint(self, y: Array, out: Array | None = None) -> Array:
        out = np.empty(self.shape[1], np.result_type(self.dtype, y)) if out is None else out
        self.D.adjoint(y, out[: self.columns])
        np.negative(y, out=out[self.columns :])
        return out

    def squared_frobenius(self) -> float | None:
        own = self.D.squared_frobenius()
        return None if own is None else own + self.shape[0]

    def has_entries(self) -> bool:
        return self.D.has_entries()

    def matrix(self) -> Any:
        entries = self.D.matrix()
        if entries is None:
            return None
        blocks = [scipy.sparse.csr_array(entries), -scipy.sparse.eye_array(self.shape[0])]
        return scipy.sparse.csr_array(scipy.sparse.hstack(blocks))
