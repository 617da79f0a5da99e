"""The algebra of functions that act on each real coordinate alone, which lets several terms share one prox."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ...functions import BoxSupport, Function, Linear, Separable
from ...runtime.arrays import Array, any_of, part


@dataclass(frozen=True, eq=False)
class Entrywise:
    """`constant` plus the sum over coordinates, each within [lower, upper], of

        quadratic/2 (x - target)² + linear x + right max(x - kink, 0) + left min(x - kink, 0)

    Each coefficient is a number or a vector.
    """

    quadratic: Any = 0.0
    target: Any = 0.0
    linear: Any = 0.0
    left: Any = 0.0
    right: Any = 0.0
    kink: Any = 0.0
    lower: Any = -np.inf
    upper: Any = np.inf
    constant: float = 0.0

    def is_bounded(self) -> bool:
        return any_of(self.lower > -np.inf) or any_of(self.upper < np.inf)

    def is_empty(self) -> bool:
        return any_of(self.lower > self.upper)

    def _is_kinked(self) -> Any:
        return np.logical_or(self.left, self.right)

    def kind(self) -> tuple[bool, ...]:
        """Return which parts it has. Joining functions of one kind gives a conjugate of the same form as theirs."""
        parts = any_of(self.quadratic), any_of(self.linear), any_of(self.left) or any_of(self.right)
        return *parts, self.is_bounded(), not any_of(self.lower != self.upper)

    def normals(self, slope: Array) -> tuple[Array, Array]:
        """Return the multipliers of the lower and of the upper bounds at the point that has this slope."""

        def excess(bound: Any) -> Array:
            x = np.where(np.isinf(bound), 0.0, bound)
            rest = slope - self.linear - self.quadratic * (x - self.target)
            least, most = np.where(x > self.kink, self.right, self.left), np.where(x < self.kink, self.left, self.right)
            return np.where(np.isinf(bound), 0.0, rest - np.clip(rest, least, most))

        return np.minimum(excess(self.lower), 0), np.maximum(excess(self.upper), 0)

    def restricted(self, places: Array) -> "Entrywise":
        """Return the sum over these coordinates only."""
        return replace(self, **{name: part(getattr(self, name), places) for name in _DEFAULTS})

    def composed(self, factor: Any, offset: Any, count: int) -> "Entrywise | None":
        """Return x -> self(factor x + offset), or None if a zero factor leaves a bound violated for every x."""
        own, is_zero = self, np.equal(factor, 0)
        if is_zero.any():
            if any_of(is_zero & ((offset < self.lower) | (offset > self.upper))):
                return None
            beyond = offset - self.kink
            values = self.quadratic / 2 * (offset - self.target) ** 2 + self.linear * offset
            values = values + np.where(beyond > 0, self.right, self.left) * beyond
            kept = {name: np.where(is_zero, default, getattr(self, name)) for name, default in _DEFAULTS.items()}
            own = Entrywise(**kept, constant=self.constant + _total(values * is_zero, count))
            factor = np.where(is_zero, 1.0, factor)

        def place(value: Any) -> Any:
            return value if not np.ndim(value) and np.isinf(value) else (value - offset) / np.abs(factor)

        def signed(low: Any, high: Any) -> tuple[Any, Any]:
            if np.all(factor > 0):
                return low, high
            return np.where(factor > 0, low, -high), np.where(factor > 0, high, -low)

        left, right = signed(*(_times(each, np.abs(factor)) for each in (own.left, own.right)))
        lower, upper = signed(place(own.lower), place(own.upper))
        return Entrywise(
            quadratic=_times(own.quadratic, factor * factor),
            target=(own.target - offset) / factor if any_of(own.quadratic) else 0.0,
            linear=_times(own.linear, factor),
            left=left,
            right=right,
            kink=(own.kink - offset) / factor if any_of(own._is_kinked()) else 0.0,
            lower=lower,
            upper=upper,
            constant=own.constant + _total(_times(own.linear, offset), count),
        )

    def embedded(self, places: Array, count: int) -> "Entrywise":
        """Return the same function of the distinct coordinates `places` in a vector of length `count`."""
        wide: dict[str, Any] = {}
        for name, default in _DEFAULTS.items():
            if any_of(getattr(self, name) != default):
                wide[name] = np.full(count, default)
                wide[name][places] = getattr(self, name)
        return Entrywise(**wide, constant=self.constant)

    def plus(self, other: "Entrywise", count: int) -> "Entrywise | None":
        """Return the sum of the two functions, or None if some coordinate would have two kinks."""
        if any_of(self._is_kinked() & other._is_kinked() & (self.kink != other.kink)):
            return None
        quadratic, constant = self.quadratic + other.quadratic, self.constant + other.constant
        target = self.target if any_of(self.quadratic) else other.target
        if any_of(self.quadratic) and any_of(other.quadratic):
            share, distance = other.quadratic / np.where(quadratic > 0, quadratic, 1), other.target - self.target
            target = self.target + share * distance
            constant += _total(self.quadratic * share * distance**2, count) / 2
        return Entrywise(
            quadratic=quadratic,
            target=target,
            linear=self.linear + other.linear,
            left=self.left + other.left,
            right=self.right + other.right,
            kink=np.where(self._is_kinked(), self.kink, other.kink),
            lower=np.maximum(self.lower, other.lower),
            upper=np.minimum(self.upper, other.upper),
            constant=constant,
        )

    def separable(self, count: int) -> tuple[Separable, float]:
        """Return a `Separable` and the constant to add to it, which arises as its square and kink share one centre."""
        own, is_kinked = self, self._is_kinked()
        centre = np.where(is_kinked, self.kink, self.target)
        if any_of(self.quadratic) and any_of(is_kinked):
            away = centre - self.target
            constant = self.constant - _total(self.quadratic * away * (centre + self.target), count) / 2
            own = replace(self, linear=self.linear + self.quadratic * away, constant=constant)
        names = ("quadratic", "linear", "left", "right", "lower", "upper")
        coefficients = {name: _compressed(getattr(own, name)) for name in names}
        return Separable(centre=_compressed(centre), **coefficients), own.constant

    def conjugate(self, count: int) -> tuple[Function, float]:
        """Return the conjugate of `separable`, and the constant. Constraints become `Linear` or `BoxSupport`."""
        function, constant = self.separable(count)
        if any_of(self.quadratic) or any_of(self.linear) or any_of(self._is_kinked()):
            return function.conjugate(), constant
        if np.all(self.lower == self.upper):
            return Linear(function.lower), constant
        return BoxSupport(function.lower, function.upper), constant


_DEFAULTS = {name: value for name, value in vars(Entrywise()).items() if name != "constant"}


def concatenated(functions: list[Entrywise], counts: list[int]) -> Entrywise:
    """Return the sum of functions of consecutive parts of a vector, which have these lengths."""
    if len(functions) == 1:
        return functions[0]
    coefficients = {name: spread([getattr(each, name) for each in functions], counts) for name in _DEFAULTS}
    return Entrywise(**coefficients, constant=sum(each.constant for each in functions))


def spread(values: list[Any], counts: list[int]) -> Any:
    """Join numbers and vectors, each number repeated to its count. If all are one number, return that."""
    if len(values) == 1:
        return values[0]
    if np.ndarray in set(map(type, values)):
        return np.concatenate([np.full(count, each, float) for each, count in zip(values, counts, strict=True)])
    return float(values[0]) if min(values) == max(values) else np.array(values, float).repeat(counts)


def _times(coefficient: Any, factor: Any) -> Any:
    return coefficient * factor if any_of(coefficient) else 0.0


def _total(values: Any, count: int) -> float:
    return float(np.sum(values) if np.ndim(values) else values * count)


def _compressed(coefficient: Any) -> Any:
    """Return equal entries as one number, which spares the prox a pass over memory and suits the fused kernels."""
    flat = np.ravel(coefficient)
    return float(flat[0]) if flat.min() == flat.max() else flat
