"""The product of operators."""

from typing import Any

import numpy as np

from ...runtime.arrays import Array
from ..base import Operator
from ..matrix import have_entries


class Product(Operator):
    """x -> outer(inner(x))."""

    def __init__(self, *factors: Operator) -> None:
        super().__init__((factors[0].shape[0], factors[-1].shape[1]), np.result_type(*(A.dtype for A in factors)))
        self.stages = list(reversed(factors))

    def _intermediates(self) -> list[Any]:
        """Return the vectors that receive the results between the stages. With None, a stage allocates its own."""
        return [None] * (len(self.stages) - 1)

    def apply(self, x: Array, out: Array | None = None) -> Array:
        for stage, target in zip(self.stages, [*self._intermediates(), out], strict=True):
            x = stage.apply(x, target)
        return x

    def adjoint(self, y: Array, out: Array | None = None) -> Array:
        for stage, target in zip(self.stages[::-1], [out, *self._intermediates()][::-1], strict=True):
            y = stage.adjoint(y, target)
        return y

    def has_entries(self) -> bool:
        return have_entries(self.stages)

    def matrix(self) -> Any:
        product = None
        for stage in self.stages:
            if (entries := stage.matrix()) is None:
                return None
            product = entries if product is None else entries @ product
        return product
