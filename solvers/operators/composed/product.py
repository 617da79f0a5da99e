"""The product of two operators."""

from typing import Any

import numpy as np

from ...runtime.arrays import Array
from ..base import Operator
from ..matrix import have_entries


class Product(Operator):
    """x -> outer(inner(x))"""

    def __init__(self, outer: Operator, inner: Operator) -> None:
        super().__init__((outer.shape[0], inner.shape[1]), np.result_type(outer.dtype, inner.dtype))
        self._outer, self._inner = outer, inner

    def apply(self, x: Array, out: Array | None = None) -> Array:
        return self._outer.apply(self._inner.apply(x), out)

    def adjoint(self, y: Array, out: Array | None = None) -> Array:
        return self._inner.adjoint(self._outer.adjoint(y), out)

    def has_entries(self) -> bool:
        return have_entries([self._outer, self._inner])

    def matrix(self) -> Any:
        outer, inner = self._outer.matrix(), self._inner.matrix()
        return None if outer is None or inner is None else outer @ inner
