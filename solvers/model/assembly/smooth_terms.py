"""The h of a model: the sum of the terms that are used through their gradient."""

from typing import Any, NamedTuple

import numpy as np

from ...functions import Function, Smooth
from ...functions.derived import Shifted, Weighted, pairs
from ...operators import Operator
from ...operators.composed.product import Product
from ...operators.metered import Metered
from ...operators.spectrum import estimate_squared_norm
from ...runtime.arrays import Array


class MeteredMap(Metered):
    """The operator inside a smooth term, whose products count as work."""

    def has_entries(self) -> bool:
        return False

    def matrix(self) -> Any:
        return self._A.matrix()


class SmoothTerm(NamedTuple):
    """The term weight * function(Px + offset)."""

    function: Smooth
    weight: float
    P: Operator
    offset: Any
    is_complex: bool

    def argument(self, x: Array) -> Array:
        return (self.P.apply(x) + self.offset).view(complex if self.is_complex else float)  # type: ignore[no-any-return]

    def chain_rule(self, gradient: Array) -> Array:
        """Return the term's gradient with respect to x, given that of the function at its argument."""
        return self.weight * self.P.adjoint(pairs(gradient) if self.is_complex else np.asarray(gradient, float))


class SmoothSum(Smooth):
    """A sum of smooth terms."""

    def __init__(self, terms: list[SmoothTerm]) -> None:
        self.terms = terms

    def value(self, x: Array) -> float:
        return sum(term.weight * term.function.value(term.argument(x)) for term in self.terms)

    def gradient(self, x: Array) -> Array:
        gradients = (term.chain_rule(term.function.gradient(term.argument(x))) for term in self.terms)
        return sum(gradients)  # type: ignore[return-value]

    def value_and_gradient(self, x: Array) -> tuple[float, Array]:
        total, gradient = 0.0, np.zeros_like(x)
        for term in self.terms:
            value, slope = term.function.value_and_gradient(term.argument(x))
            total += term.weight * value
            gradient += term.chain_rule(slope)
        return total, gradient

    def as_composition(self, size: int) -> list[tuple[Function, Operator]]:
        if any(term.is_complex for term in self.terms):
            return super().as_composition(size)
        return [
            (Shifted(Weighted(function, weight), inside.apply(np.full(P.shape[0], offset))), Product(inside, P))
            for smooth, weight, P, offset, _ in self.terms
            for function, inside in smooth.as_composition(P.shape[0])
        ]

    def as_quadratic_form(self) -> Any:
        parts = []
        for function, weight, P, offset, is_complex in self.terms:
            form = None if is_complex or np.any(offset) else function.as_quadratic_form()
            if form is None or (matrix := P.matrix()) is None:
                return None
            parts.append(weight * (matrix.T @ form @ matrix))
        return sum(parts[1:], parts[0]).tocsr()

    def has_lipschitz(self) -> bool:
        return all(term.function.has_lipschitz() for term in self.terms)

    def lipschitz(self) -> float | None:
        total = 0.0
        for function, weight, P, *_ in self.terms:
            if (own := function.lipschitz()) is None:
                return None
            total += weight * own * (estimate_squared_norm(P) if P.squared_norm is None else P.squared_norm)
        return total
