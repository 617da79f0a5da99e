"""Convex functions that are used through their gradient."""

from abc import ABC, abstractmethod
from typing import Any

from numpy.typing import ArrayLike

from ..operators import Identity, Operator
from ..operators.convert import named_operator, right_side
from ..operators.metered import Metered, meter
from ..operators.spectrum import estimate_squared_norm
from ..runtime.arrays import Array, inner
from .base import Function
from .by_gradient import ByGradient
from .separable import Quadratic


class Smooth(ABC):
    """A convex function with a Lipschitz gradient."""

    is_complex: bool = False
    """Whether its own data are complex, which makes the problem's x and y complex."""
    takes_complex: bool = True

    @abstractmethod
    def value(self, x: Array) -> float: ...

    @abstractmethod
    def gradient(self, x: Array) -> Array: ...

    def value_and_gradient(self, x: Array) -> tuple[float, Array]:
        """Both at once, for a function in which they share work."""
        return self.value(x), self.gradient(x)

    def lipschitz(self) -> float | None:
        """An upper bound on the gradient's Lipschitz constant; None if unknown. It may be costly."""
        return None

    def _as_prox_terms(self, size: int) -> list[tuple[Function, Operator]]:
        """Return pairs of a function G and an operator P whose G(Px) add up to this function of `size` coordinates."""
        return [(ByGradient(self.value, self.gradient), Identity(size))]


class LeastSquares(Smooth):
    """|Px - d|² / 2, for any kind of operator P."""

    def __init__(self, P: Any, d: ArrayLike) -> None:
        self.P = named_operator("P", P)
        self.d = right_side("d", d, self.P, "P")
        self.is_complex = "c" in (self.P.dtype.kind, self.d.dtype.kind)

    def value(self, x: Array) -> float:
        meter.products += 1
        residual = self.P.apply(x) - self.d
        return inner(residual, residual) / 2

    def gradient(self, x: Array) -> Array:
        meter.products += 2
        return self.P.adjoint(self.P.apply(x) - self.d)

    def value_and_gradient(self, x: Array) -> tuple[float, Array]:
        meter.products += 2
        residual = self.P.apply(x) - self.d
        return inner(residual, residual) / 2, self.P.adjoint(residual)

    def lipschitz(self) -> float:
        return estimate_squared_norm(Metered(self.P)) if self.P.squared_norm is None else self.P.squared_norm

    def _as_prox_terms(self, size: int) -> list[tuple[Function, Operator]]:
        return [(Quadratic(centre=self.d), self.P)] if type(self) is LeastSquares else super()._as_prox_terms(size)
