"""Terms, their weighted sums, and constraints."""

import uuid
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, NoReturn

import numpy as np

from ...functions import Function, Smooth
from ...runtime.arrays import Array, Factors
from ...runtime.inputs import finite, numbers
from ..errors import TO_CVXPY, Formula, ModelError, naming, shortened, shown
from .entrywise import Entrywise
from .norms import Multiplier, Norm

if TYPE_CHECKING:
    from .expressions import Expression

CONCAVE = "a negative weight makes the term concave"


@dataclass(frozen=True, eq=False)
class Term:
    """`weight` times a convex function of an expression."""

    text: str
    argument: "Expression"
    function: Callable[[Factors], Entrywise | Function]
    """Maps a weight to the function times that weight. An `Entrywise` sees a complex entry as two real ones."""
    weight: float = 1.0
    is_linear: bool = False
    """Whether it is the sum of the entries of its argument."""
    norm: Norm | None = None
    """How to bound the term, if that is possible."""
    smooth: Callable[[Factors], Smooth] | None = None
    """Maps the weights of the entries to the function as a `Smooth`, if it has a gradient."""
    is_smooth: bool = False
    """Whether the term is to be used through its gradient, in h."""
    is_entrywise: bool = False
    """Whether it is a sum over the entries of its argument. `function` then also takes a positive weight for each."""
    entry_weights: Array | None = None

    def __str__(self) -> str:
        return self.text if self.weight == 1 else f"{self.weight:g} * {self.text}"

    def weighted(self, weights: Array, text: str) -> "Term":
        """Return the term with its entries multiplied by weights that are not negative."""
        if not self.is_entrywise:
            cause = f"{self.text} is no sum over entries, so its weight must be one number"
            raise ModelError(text, f"{cause}; to weigh the entries of a norm, write norm2(weights * x)")
        v = self.argument
        try:
            flat = np.broadcast_to(v.fitted(weights), v.shape).flatten()
        except ValueError:
            raise ModelError(text, f"weights of shape {weights.shape} do not fit entries of shape {v.shape}") from None
        flat = flat if self.entry_weights is None else flat * self.entry_weights
        text = f"{shown(weights)} * {self.text}"
        return replace(self, text=text, weight=self.weight * bool(flat.any()), norm=None, entry_weights=flat)

    def resolved(self) -> "Term":
        """Return an equal term without `entry_weights`. The entries whose weight is zero are left out."""
        v, weights, smooth = self.argument, self.entry_weights, self.smooth
        if self.is_linear and v.ndim:
            return replace(self, argument=v.sum() if weights is None else v.ravel() @ weights, entry_weights=None)
        if weights is None:
            return self
        kept = np.flatnonzero(weights)

        def function(weight: float) -> Any:
            whole = self.function(weight * np.where(weights > 0, weights, 1.0))
            if isinstance(whole, Entrywise):
                return whole.restricted(np.flatnonzero(weights.repeat(1 + v.is_complex)))
            return whole if weights.all() else whole._restricted(kept)

        argument, gradual = v if weights.all() else v.ravel()[kept], smooth and (lambda _: smooth(weights[kept]))
        return Term(self.text, argument, function, self.weight, smooth=gradual, is_smooth=self.is_smooth)


class Objective(Formula):
    """A sum of terms and a constant. Its `curvature` is 1 if it is convex, -1 if it is concave, and 0 if both."""

    __array_ufunc__ = None

    def __init__(self, *terms: Term, constant: float = 0.0, curvature: float | None = None) -> None:
        self.terms, self.constant = terms, constant
        if curvature is None:
            curvature = next((np.sign(term.weight) for term in terms if term.weight and not term.is_linear), 0)
        self.curvature = curvature

    def first_curved(self) -> str:
        """Return the text of the first term that decides the curvature."""
        return next(str(term) for term in self.terms if term.weight and not term.is_linear)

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
        if self.curvature * added.curvature < 0:
            concave = self if self.curvature < 0 else added
            raise ModelError(concave.first_curved(), f"{CONCAVE}, but another term of the sum is convex")
        constant, curvature = self.constant + added.constant, self.curvature or added.curvature
        return Objective(*self.terms, *added.terms, constant=constant, curvature=curvature)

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
        weights = _reals(other, text, "a weight")
        if weights.size == 1:
            return self._times(weights.item())
        if self.constant:
            raise ModelError(text, "a constant has no entries to weigh; add it outside the brackets")
        sign = -1.0 if (weights < 0).any() else 1.0
        if (sign * weights < 0).any():
            raise ModelError(text, "weights of both signs make the term neither convex nor concave")
        return Objective(*(term.weighted(sign * weights.astype(float), text) for term in self.terms))._times(sign)

    __rmul__ = __mul__

    def __matmul__(self, weights: Any) -> "Objective":
        if any(term.argument.shape != np.shape(weights) or term.argument.ndim != 1 for term in self.terms):
            raise ModelError(f"{shown(weights)} @ {shown(self, is_factor=True)}", "needs a vector with each weight")
        return self * weights

    __rmatmul__ = __matmul__

    def _times(self, factor: float) -> "Objective":
        terms = (replace(term, weight=term.weight * factor) for term in self.terms)
        return Objective(*terms, constant=self.constant * factor)

    def __truediv__(self, other: Any) -> "Objective":
        text = f"{shown(self, is_factor=True)} / {shown(other, is_factor=True)}"
        if not (divisor := number(other, text, "a divisor")):
            raise ModelError(text, "divides by zero")
        return self * (1 / divisor)

    def __pow__(self, power: Any) -> NoReturn:
        raise ModelError(f"({self}) ** {shown(power)}", "a power of a term has no prox here; see sum_squares")

    def __le__(self, other: Any) -> "Constraint":
        return compared(self, "<=", other)

    def __ge__(self, other: Any) -> "Constraint":
        return compared(self, ">=", other)

    def __eq__(self, other: Any) -> "Constraint":  # type: ignore[override]
        return compared(self, "==", other)


class Constraint(Formula):
    """A term that is zero on a convex set, and infinite outside. Its copies have the same `identity`."""

    def __init__(self, text: str, argument: "Expression", indicator: Entrywise | Function, dual: Multiplier) -> None:
        self.term, self.text = Term(text, argument, lambda weight: indicator), text
        self.multiplier, self.identity = dual, uuid.uuid4()

    def __repr__(self) -> str:
        return self.term.text

    def __bool__(self) -> NoReturn:
        raise ModelError(self.text, "is a constraint, not true or false; write a <= x <= b as two constraints")

    def dual_among(self, duals: Mapping[Any, Array]) -> Array:
        """Return its own of the dual values of a model. `result.dual(constraint)` calls this."""
        if self.identity not in duals:
            raise ModelError(self.text, "is no constraint of the model that was solved; pass the very same object")
        return duals[self.identity].copy()


def compared(left: Any, relation: str, right: Any) -> Constraint:
    """Return the constraint between two sides, of which at least one is an `Objective`."""
    text = f"{shown(left)} {relation} {shown(right)}"
    sums = [each for each in (left, right) if isinstance(each, Objective)]
    if all(term.is_linear for each in sums for term in each.terms):
        left, right = (_affine(each) if isinstance(each, Objective) else each for each in (left, right))
        return left._compared(relation, right)  # type: ignore[no-any-return]
    low, high = (as_objective(each, lambda: text) for each in ((right, left) if relation == ">=" else (left, right)))
    if relation == "==" or low.curvature < 0 or high.curvature > 0:
        raise ModelError(text, "is not convex: a convex term can be bounded only from above")
    excess = low - high
    term, *others = (each for each in excess.terms if not each.is_linear)
    if others or term.norm is None or not term.weight:
        cause = "has no prox here: only a single norm1, norm2, norm_inf or sum_squares can be bounded"
        raise ModelError(text, f"{cause}; {TO_CVXPY}")
    level = _affine(Objective(*(each for each in excess.terms if each.is_linear), constant=excess.constant))
    level = level / -term.weight
    if not isinstance(level, Formula) and level < 0:
        raise ModelError(text, "cannot hold, since the term is never negative")
    with naming(text):
        bounded = term.norm.cone if isinstance(level, Formula) else term.norm.within_number
        argument, indicator, dual = bounded(term.argument, level)
    return Constraint(text, argument, indicator, dual._replace(factor=dual.factor / term.weight))


def _affine(linear: Objective) -> Any:
    """Return a sum of linear terms as an expression, or as a number if it has none."""
    return sum((term.weight * term.argument for term in linear.terms), linear.constant)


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
    array = _reals(given, text, role)
    if array.size != 1:
        raise ModelError(text, f"{role} must be one number, not an array of shape {array.shape}")
    return float(array.item())


def _reals(given: Any, text: str, role: str) -> Array:
    if isinstance(given, Formula):
        raise ModelError(text, f"{role} must be a number: a product or a quotient of variables is not convex")
    with naming(text):
        return finite(role, numbers(role, given, real=True))
