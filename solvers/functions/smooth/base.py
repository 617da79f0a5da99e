"""The interface of a smooth term, the abilities that one can declare, and the least-squares fit."""

import copy
from abc import abstractmethod
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ...operators import Identity, Operator
from ...operators.composed.scaled import Scaled, Scaling, scaled_operator
from ...operators.foreign.convert import named_operator, right_side
from ...operators.metered import Metered, meter
from ...operators.spectrum import estimate_squared_norm
from ...runtime.abilities import Declaring
from ...runtime.arrays import Array, Factors, inner
from ..base import Function
from ..separable import Quadratic
from .by_gradient import ByGradient


class Smooth(Declaring):
    """A convex function with a Lipschitz gradient. A subclass must write `value` and `gradient`.

    All else declares an ability. A subclass that overrides the value or the gradient loses the declarations of its
    parent, the Lipschitz constant among them.

    Attributes
    ----------
    is_complex, takes_complex
        As for `Function`.
    """

    _MATHEMATICS = ("value", "gradient")
    _ABILITIES = (
        *("value_and_gradient", "lipschitz", "has_lipschitz", "as_composition", "as_quadratic_form"),
        *("_data_operator", "_as_least_squares", "_rescaled"),
    )

    is_complex: bool = False
    takes_complex: bool = True
    _leading_size: int | None = None
    """The number of leading coordinates on which it depends; None for all."""

    @abstractmethod
    def value(self, x: Array) -> float:
        """Return the value at x."""

    @abstractmethod
    def gradient(self, x: Array) -> Array:
        """Return the gradient at x."""

    def value_and_gradient(self, x: Array) -> tuple[float, Array]:
        """Return both at once, which a subclass can write so that they share work."""
        return self.value(x), self.gradient(x)

    def lipschitz(self) -> float | None:
        """Return an upper bound on the Lipschitz constant of the gradient, or None if it is unknown."""
        return None

    def has_lipschitz(self) -> bool:
        """Tell whether `lipschitz` returns a number. A subclass whose constant is costly can answer without it."""
        return self.lipschitz() is not None

    def as_composition(self, size: int) -> list[tuple[Function, Operator]]:
        """Return pairs of a function G and an operator P whose G(Px) add up to this function of `size` coordinates.

        They tell `error` the units of the columns, and let `auto` whiten them.
        """
        return [(ByGradient(self.value, self.gradient), Identity(size))]

    def as_quadratic_form(self) -> Any:
        """Return the SciPy sparse array P, with both triangles, of a function that is x'Px / 2, and else None."""
        return None

    def _data_operator(self) -> Operator | None:
        """Return the P of a fit that is a loss of Px."""
        return None

    def _as_least_squares(self) -> "LeastSquares | None":
        return None

    def _rescaled(self, factors: Factors) -> "Smooth":
        return _Stretched(self, factors)


def scaled_smooth(h: Smooth, factors: Factors) -> Smooth:
    """Return u -> h(factors u)."""
    return h if not np.ndim(factors) and factors == 1 else h._rescaled(factors)


class _Stretched(Smooth):
    """u -> h(factors u), through the gradient of h."""

    def __init__(self, h: Smooth, factors: Factors) -> None:
        self._h, self._factors = h, factors
        self.is_complex, self.takes_complex = h.is_complex, h.takes_complex

    def value(self, x: Array) -> float:
        return self._h.value(x * self._factors)

    def gradient(self, x: Array) -> Array:
        return np.multiply(self._h.gradient(x * self._factors), self._factors)

    def value_and_gradient(self, x: Array) -> tuple[float, Array]:
        value, gradient = self._h.value_and_gradient(x * self._factors)
        return value, gradient * self._factors

    def lipschitz(self) -> float | None:
        own = self._h.lipschitz()
        return None if own is None else own * float(np.max(self._factors)) ** 2

    def has_lipschitz(self) -> bool:
        return self._h.has_lipschitz()

    def as_composition(self, size: int) -> list[tuple[Function, Operator]]:
        return [(function, Scaled(P, Scaling(1.0, self._factors))) for function, P in self._h.as_composition(size)]


class Fit(Smooth):
    """A loss of Px, whose second derivative is at most `_curvature`."""

    P: Operator
    _curvature = 1.0

    def lipschitz(self) -> float:
        known = self.P.squared_norm
        return (estimate_squared_norm(Metered(self.P)) if known is None else known) * self._curvature

    def has_lipschitz(self) -> bool:
        return type(self).lipschitz is Fit.lipschitz or super().has_lipschitz()

    def _data_operator(self) -> Operator:
        return self.P

    def _rescaled(self, factors: Factors) -> Smooth:
        if type(self).lipschitz is not Fit.lipschitz:  # a subclass's own constant holds for the P that it was given
            return super()._rescaled(factors)
        twin = copy.copy(self)
        twin.P = scaled_operator(self.P, Scaling(1.0, factors))
        return twin


class LeastSquares(Fit):
    """|Px - d|² / 2.

    Parameters
    ----------
    P, d
        Anything that `as_operator` takes, and a vector with an entry for each of its rows.
    """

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

    def as_composition(self, size: int) -> list[tuple[Function, Operator]]:
        return [(Quadratic(centre=self.d), self.P)]

    def _as_least_squares(self) -> "LeastSquares":
        return self
