"""Terms, their weighted sums, and constraints."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, NoReturn

import numpy as np

from ...functions import Function, Smooth
from ...runtime.inputs import finite, numbers
from ..errors import Formula, ModelError, naming, shortened, shown
from .entrywise import Entrywise

if TYPE_CHECKING:
    from .expressions import Expression


@dataclass(frozen=True, eq=False)
class Term:
    """`weight` times a convex function of an expression."""

    text: str
    argument: "Expression"
    function: Callable[[float], Entrywise | Function | Smooth]
    """Maps a weight to the function times that weight. An `Entrywise` sees a complex entry as two real ones."""
    weight: float = 1.0
    is_linear: bool = False
    ball: Callable[[float], Entrywise | Function] | None = None
    """Maps a level to the indicator of the set where the function is at most that, if the projection is known."""
    smooth: Smooth | None = None
    """The function as a `Smooth`, if it has a gradient."""
    is_smooth: bool = False
    """Whether the user has asked for the term to be used through its gradient, in h."""

    def __str__(self) -> str:
        return self.text if self.weight == 1 else f"{self.weight:g} * {self.text}"


class Objective(Formula):
    """A sum of terms and a constant."""

    __array_ufunc__ = None

    def __init__(self, *terms: Term, constant: float = 0.0) -> None:
        self.terms, self.constant = terms, constant

    @property
    def text(self) -> str:
        return shortened(" + ".join([*map(str, self.terms), *([f"{self.constant:g}"] if self.constant else [])]))

    @property
    def is_sum(self) -> bool:
        return len(self.terms) + bool(self.constant) > 1

    def __repr__(self) -> str:
        return self.text or "0"

    def __add__(self, other: Any) -> "Objective":
        added = as_objective(other, lambda: f"{self} + {shown(other)}")
        return Objective(*self.terms, *added.terms, constant=self.constant + added.constant)

    def __radd__(self, other: Any) -> "Objective":
        return as_objective(other, lambda: f"{shown(other)} + {self}") + self

    def __sub__(self, other: Any) -> "Objective":
        return self + -as_objective(other, lambda: f"{self} - {shown(other)}")

    def __rsub__(self, other: Any) -> "Objective":
        return -self + other

    def __neg__(self) -> "Objective":
        return self * -1

    def __mul__(self, other: Any) -> "Objective":
        text = f"{shown(other, is_factor=True)} * {shown(self, is_factor=True)}"
        factor = number(other, text, "a weight")
        terms = [replace(term, weight=term.weight * factor) for term in self.terms]
        for term in terms:
            if term.weight < 0 and not term.is_linear:
                raise ModelError(str(term), "a negative weight makes the term concave")
        return Objective(*terms, constant=self.constant * factor)

    __rmul__ = __mul__

    def __truediv__(self, other: Any) -> "Objective":
        text = f"{shown(self, is_factor=True)} / {shown(other, is_factor=True)}"
        if not (divisor := number(other, text, "a divisor")):
            raise ModelError(text, "divides by zero")
        return self * (1 / divisor)

    def __pow__(self, power: Any) -> NoReturn:
        raise ModelError(f"({self}) ** {shown(power)}", "a power of a term has no prox here; see sum_squares")

    def _linear(self, text: str) -> "Expression":
        if not self.terms or not all(term.is_linear for term in self.terms):
            raise ModelError(text, "is not convex: a term can be bounded only from above")
        return sum((term.weight * term.argument for term in self.terms), self.constant)  # type: ignore[return-value]

    def __le__(self, other: Any) -> "Constraint":
        text = f"{self} <= {shown(other)}"
        if all(term.is_linear for term in self.terms):
            return self._linear(text) <= _linear_side(other, text)
        term = self.terms[0]
        if len(self.terms) > 1 or term.ball is None or not term.weight or isinstance(other, Formula):
            raise ModelError(text, "has no prox here: a number can bound one norm1, norm2, norm_inf or sum_squares")
        level, ball = (number(other, text, "the bound") - self.constant) / term.weight, term.ball
        if level < 0:
            raise ModelError(text, "cannot hold, since the term is never negative")
        if level == 0:
            return Constraint(Term(text, term.argument, lambda weight: Entrywise(lower=0.0, upper=0.0)))
        return Constraint(Term(text, term.argument, lambda weight: ball(level)))

    def __ge__(self, other: Any) -> "Constraint":
        text = f"{self} >= {shown(other)}"
        return self._linear(text) >= _linear_side(other, text)

    def __eq__(self, other: Any) -> "Constraint":  # type: ignore[override]
        text = f"{self} == {shown(other)}"
        return self._linear(text) == _linear_side(other, text)


class Constraint(Formula):
    """A term that is zero on a convex set, and infinite outside."""

    def __init__(self, term: Term) -> None:
        self.term, self.text = term, term.text

    def __repr__(self) -> str:
        return self.term.text

    def __bool__(self) -> NoReturn:
        raise ModelError(self.text, "is a constraint, not true or false; write a <= x <= b as two constraints")


def _linear_side(given: Any, text: str) -> Any:
    return given._linear(text) if isinstance(given, Objective) else given


def linear_term(argument: "Expression", text: str) -> Objective:
    """Return an expression that is one real number as an objective."""
    return Objective(Term(text, argument.reshape(()), lambda weight: Entrywise(linear=weight), is_linear=True))


def as_objective(given: Any, text: Callable[[], str]) -> Objective:
    """Return a number or an expression as an objective. `text` is called only where a message may need it."""
    if isinstance(given, Objective):
        return given
    if isinstance(given, Constraint):
        raise ModelError(text(), "a constraint is no part of the sum; pass it as a further argument of minimise")
    if not hasattr(given, "pieces"):  # it is no expression
        return Objective(constant=number(given, text(), "a constant"))
    if given.size != 1 or given.is_complex:
        what = "complex" if given.size == 1 else f"an array of shape {given.shape}"
        raise ModelError(text(), f"a term is one real number, but {given} is {what}; see norm1, sum_squares and inner")
    return linear_term(given, shown(given, is_factor=True))


def number(given: Any, text: str, role: str) -> float:
    if isinstance(given, Formula):
        raise ModelError(text, f"{role} must be a number: a product or a quotient of variables is not convex")
    with naming(text):
        array = finite(role, numbers(role, given, real=True))
    if array.size != 1:
        raise ModelError(text, f"{role} must be one number; weights of entries go inside, as in norm1(weights * x)")
    return float(np.ravel(array)[0])
