"""Whatever a user has, as an `Operator`."""

from typing import Any

import numpy as np
import scipy.sparse

from ..arrays import Array
from .base import Operator, deliver
from .matrix import Dense, Sparse


def as_operator(A: Any) -> Operator:
    """Accepts an array, a sparse matrix, or anything with `shape`, `matvec` and `rmatvec` (SciPy, PyLops)."""
    if isinstance(A, Operator):
        return A
    if scipy.sparse.issparse(A):
        return Sparse(A)
    return _Products(A) if hasattr(A, "matvec") and hasattr(A, "rmatvec") else Dense(A)


class _Products(Operator):
    def __init__(self, operator: Any) -> None:
        super().__init__(operator.shape, np.result_type(getattr(operator, "dtype", float), float))
        self._operator = operator

    # A foreign operator may return its argument, hence the copies.
    def apply(self, x: Array, out: Array | None = None) -> Array:
        return deliver(np.array(self._operator.matvec(x)).reshape(-1), out)

    def adjoint(self, y: Array, out: Array | None = None) -> Array:
        return deliver(np.array(self._operator.rmatvec(y)).reshape(-1), out)
