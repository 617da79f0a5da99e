"""The linear map from a vector to itself and its image, on which all conditions of a certificate are stated."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np
import scipy.sparse

from ...operators import Operator
from ...operators.entries import entries_of
from ...runtime.arrays import Array
from ..norms import mean_square_terms
from .domains import as_real

_MOST_DENSE_ENTRIES = 10**6


class Graph:
    """v -> (v, Mv) in real coordinates. M is the stack K of the operators, or -K' if `is_dual`.

    `work` counts the products with M.
    """

    def __init__(self, operators: Sequence[Operator], is_complex: bool, is_dual: bool = False) -> None:
        self._operators, self._is_complex, self._is_dual = operators, is_complex, is_dual
        self._ends = np.cumsum([each.shape[0] for each in operators])
        self.size = int(self._ends[-1] if is_dual else operators[0].shape[1]) * (1 + is_complex)
        """The number of entries of v."""
        self.work = 0.0

    def image(self, v: Array) -> Array:
        """Return Mv."""
        self.work += 1
        return -self._backward(v) if self._is_dual else self._forward(v)

    def preimage(self, u: Array) -> Array:
        """Return M'u."""
        self.work += 1
        return -self._forward(u) if self._is_dual else self._backward(u)

    def apply(self, v: Array) -> Array:
        return np.concatenate([v, self.image(v)])

    def adjoint(self, u: Array) -> Array:
        return u[: self.size] + self.preimage(u[self.size :])  # type: ignore[no-any-return]

    def precisely(self, v: Array) -> Array | None:
        """Return `apply(v)` with the rounding of double precision, or None if the products cannot give that."""
        if self.matrix is not None:
            return self.matrix @ v  # type: ignore[no-any-return]
        return None if any(each.dtype.char in "fF" for each in self._operators) else self.apply(v)

    def terms(self, v: Array) -> Array:
        """Return for each entry of `apply(v)` the 2-norm of the terms whose sum it is. Without entries, estimate it."""
        if self.matrix is not None:
            return np.sqrt(self._squares @ v**2)  # type: ignore[no-any-return]
        return np.concatenate([np.abs(v), np.sqrt(mean_square_terms(self.image, v))])

    @cached_property
    def matrix(self) -> Any:
        """The sparse matrix of the whole map, or None unless its entries are real and cheap to get."""
        blocks = [] if self._is_complex else list(map(entries_of, self._operators))
        if not blocks or any(each is None or _is_large_and_dense(each) for each in blocks):
            return None
        K = scipy.sparse.vstack([scipy.sparse.csr_array(each, dtype=float) for each in blocks])
        M = -K.T if self._is_dual else K
        return scipy.sparse.vstack([scipy.sparse.eye_array(self.size), M], format="csr")

    @cached_property
    def _squares(self) -> Any:
        return self.matrix.power(2)

    def _forward(self, v: Array) -> Array:
        return np.concatenate([as_real(each.apply(self._own(v)), self._is_complex) for each in self._operators])

    def _backward(self, u: Array) -> Array:
        pairs = zip(self._operators, np.split(self._own(u), self._ends[:-1]), strict=True)
        return sum(as_real(each.adjoint(part), self._is_complex) for each, part in pairs)  # type: ignore[return-value]

    def _own(self, v: Array) -> Array:
        return v.view(complex) if self._is_complex else v


def _is_large_and_dense(matrix: Any) -> bool:
    return not scipy.sparse.issparse(matrix) and matrix.size > _MOST_DENSE_ENTRIES
