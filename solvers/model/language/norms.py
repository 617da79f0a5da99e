"""The sets on which a norm is bounded, by a number or by an expression."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from ...functions import Ball, Function, MaxNorm, SecondOrderCones, Sizes
from ...functions.base import InPlaceFunction
from ...functions.cones.base import Cones
from ...functions.derived import Weighted
from ...functions.separable import Discs
from ...runtime.arrays import Array, Factors, inner, norm
from ..errors import TO_CVXPY, ModelError
from .entrywise import Entrywise


class Multiplier(NamedTuple):
    """How the dual value of a constraint follows from the multiplier y of its argument."""

    factor: float
    shape: tuple[int, ...] = ()
    order: float | None = None
    """None for factor * y in this shape. Otherwise the value is `factor` times this norm of y[:leading]."""
    leading: int | None = None

    def of(self, y: Array) -> Array:
        if self.order is None:
            return np.asarray(self.factor * y + 0.0).reshape(self.shape)
        length = np.linalg.norm(y.reshape(-1)[: self.leading], self.order)
        return np.asarray(length and self.factor * length)


Bounded = tuple[Any, Entrywise | Function, Multiplier]
"""A constraint as an expression, the indicator of the set that must hold it, and the way to its dual value."""


class Norm(NamedTuple):
    """What is needed to bound a term that is a norm to the power `degree`."""

    dual_order: float
    ball: Callable[[Any, float], Entrywise | Function]
    cone: Callable[[Any, Any], Bounded]
    degree: int = 1

    def within_number(self, v: Any, level: float) -> Bounded:
        radius = level ** (1 / self.degree)
        slope = self.degree * radius ** (self.degree - 1)
        ball = self.ball(v, radius) if radius else Entrywise(lower=0.0, upper=0.0)
        return v, ball, Multiplier(1 / slope if slope else np.inf, order=self.dual_order)


def _second_order(v: Any, t: Any) -> Bounded:
    joined = np.hstack([t, *(each.ravel() for each in ((v.real, v.imag) if v.is_complex else (v,)))])
    return joined, SecondOrderCones(joined.size), Multiplier(1.0, order=1, leading=1)


def _one_norm_cone(v: Any, t: Any) -> Bounded:
    return np.hstack([t, _real(v)]), _OneNormCone(v.size + 1), Multiplier(1.0, order=1, leading=1)


def _both_sides(v: Any, t: Any) -> Bounded:
    v = _real(v)
    return np.hstack([v - t, -v - t]), Entrywise(upper=0.0), Multiplier(1.0, order=1)


def _no_cone(v: Any, t: Any) -> Bounded:
    raise ModelError("", f"has no prox here: an expression can bound norm2, but not its square; {TO_CVXPY}")


def _real(v: Any) -> Any:
    if v.is_complex:
        raise ModelError("", f"has no prox here: an expression can bound only norm2 of complex numbers; {TO_CVXPY}")
    return v.ravel()


ONE_NORM = Norm(np.inf, lambda v, r: Weighted(MaxNorm(v.size), r).conjugate(), _one_norm_cone)
TWO_NORM = Norm(2, lambda v, r: Ball(r), _second_order)
SQUARED_NORM = TWO_NORM._replace(cone=_no_cone, degree=2)
MAX_NORM = Norm(1, lambda v, r: Discs(r, 0.0) if v.is_complex else Entrywise(lower=-r, upper=r), _both_sides)


class _OneNormCone(Cones):
    """The indicator of |u|₁ <= t for the vector (t, u)."""

    def __init__(self, size: int) -> None:
        super().__init__(np.array([size]))

    def _threshold(self, v: Array) -> float:
        """Return the least s >= 0 with Σ max(|u| - s, 0) <= t + s."""
        sums = np.cumsum(np.append(-v[0], -np.sort(-np.abs(v[1:]))))
        return max(float((sums / np.arange(1, v.size + 1)).max()), 0.0)

    def project(self, v: Array) -> Array:
        return v - self.project_polar(v)  # type: ignore[no-any-return]

    def project_polar(self, v: Array) -> Array:
        threshold = self._threshold(v)
        return np.append(-threshold, np.clip(v[1:], -threshold, threshold))


class ConsecutiveBalls(InPlaceFunction):
    """The indicator of a Euclidean ball for each run of consecutive coordinates, with its own length and radius."""

    has_conjugate = True
    takes_complex = False

    def __init__(self, lengths: Array, radii: Array) -> None:
        self.lengths, self.radii, self.size = lengths, radii, int(lengths.sum())
        self._starts = np.cumsum(lengths) - lengths

    def _norms(self, v: Array) -> Array:
        return np.sqrt(np.add.reduceat(v * v, self._starts))  # type: ignore[no-any-return]

    def value(self, x: Array) -> float:
        return 0.0

    def prox_into(self, v: Array, step: Any, out: Array) -> None:
        np.divide(v, np.maximum(self._norms(v) / self.radii, 1).repeat(self.lengths), out=out)

    def nearest(self, x: Array) -> Array:
        return self.prox(x, 1.0) if (self._norms(x) > self.radii).any() else x

    def reach(self, x: Array) -> float:
        return norm(self._norms(x) + self.radii)

    def conjugate_value(self, v: Array) -> float:
        return inner(self.radii, self._norms(v))

    def coupled_groups(self, size: int) -> Array:
        return np.arange(self.lengths.size).repeat(self.lengths)

    def typical_sizes(self, count: int, factors: Factors) -> Sizes:
        return Sizes(float(np.median(self.radii / np.sqrt(self.lengths)))).scaled(factors)

    def _rescaled(self, factors: Factors) -> Function:
        return ConsecutiveBalls(self.lengths, self.radii / (factors[self._starts] if np.ndim(factors) else factors))
