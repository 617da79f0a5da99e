"""Functions whose conjugate has a prox of its own, which is faster and more accurate than Moreau's identity."""

from abc import abstractmethod

from ..runtime.arrays import Array
from .base import Conjugate, Function, InPlaceFunction


class Paired(InPlaceFunction):
    has_conjugate = True

    @abstractmethod
    def conjugate_prox_into(self, v: Array, step: float, out: Array) -> None:
        """`prox_into` of the conjugate."""

    def conjugate_reach(self, v: Array) -> float:
        """`reach` of the conjugate."""
        return float("inf")

    def conjugate(self) -> Function:
        return DirectConjugate(self)


class DirectConjugate(Conjugate):
    function: Paired

    def prox_into(self, v: Array, step: float, out: Array) -> None:
        self.function.conjugate_prox_into(v, step, out)

    def reach(self, x: Array) -> float:
        return self.function.conjugate_reach(x)
