"""The interface of a linear map."""

from abc import ABC, abstractmethod
from typing import Any

import numpy as np
from numpy.typing import DTypeLike

from ..runtime.arrays import Array
from ..runtime.parameters import NonNegative, checked


class Operator(ABC):
    """A linear map between flat vectors. `squared_norm` is an upper bound on |A|², where one is known."""

    def __init__(self, shape: tuple[int, int], dtype: DTypeLike = float, squared_norm: float | None = None) -> None:
        self.shape = (int(shape[0]), int(shape[1]))
        self.dtype = floating(dtype)
        self.squared_norm: float | None = checked("squared_norm", squared_norm, NonNegative | None)

    @abstractmethod
    def apply(self, x: Array, out: Array | None = None) -> Array:
        """Ax, written to `out` if given, which is contiguous and does not overlap x."""

    @abstractmethod
    def adjoint(self, y: Array, out: Array | None = None) -> Array:
        """A'y, with the conjugate transpose; `out` as in `apply`."""

    def squared_frobenius(self) -> float | None:
        """The sum of the squared entries, where it can be had without products."""
        return None

    def matrix(self) -> Any:
        """The entries as an array or a SciPy sparse array; None for a map that is known only by its products."""
        return None

    def has_entries(self) -> bool:
        """Whether it was given by entries, so that its rows and columns may each have units of their own."""
        return type(self).matrix is not Operator.matrix


class Stencil(Operator):
    """A map with a fixed pattern, whose rows and columns share their units."""

    def has_entries(self) -> bool:
        return False


def floating(dtype: DTypeLike) -> np.dtype[Any]:
    """The type to compute in: single or double precision, never whole numbers."""
    given = np.dtype(dtype)
    return np.dtype(given.char if given.char in "fdFD" else complex if given.kind == "c" else float)


def deliver(result: Array, out: Array | None) -> Array:
    """For a product that cannot be computed in place."""
    if out is None:
        return result
    out[:] = result
    return out
