"""A smooth function of the first part of a vector."""

import numpy as np
import scipy.sparse

from ...operators import Operator, Sparse
from ...operators.composed.product import Product
from ...runtime.arrays import Array
from ..base import Function
from .base import Smooth


class Leading(Smooth):
    """x -> h(x[:size]), for a vector x that may be longer."""

    def __init__(self, h: Smooth, size: int) -> None:
        self.h, self.size, self._leading_size = h, size, size
        self.is_complex, self.takes_complex = h.is_complex, h.takes_complex

    def value(self, x: Array) -> float:
        return self.h.value(x[: self.size])

    def gradient(self, x: Array) -> Array:
        gradient = np.zeros_like(x)
        gradient[: self.size] = self.h.gradient(x[: self.size])
        return gradient

    def value_and_gradient(self, x: Array) -> tuple[float, Array]:
        gradient = np.zeros_like(x)
        value, gradient[: self.size] = self.h.value_and_gradient(x[: self.size])
        return value, gradient

    def lipschitz(self) -> float | None:
        return self.h.lipschitz()

    def has_lipschitz(self) -> bool:
        return self.h.has_lipschitz()

    def _data_operator(self) -> Operator | None:
        return self.h._data_operator()

    def as_composition(self, size: int) -> list[tuple[Function, Operator]]:
        first = Sparse(scipy.sparse.eye_array(self.size, size))
        return [(function, Product(P, first)) for function, P in self.h.as_composition(self.size)]
