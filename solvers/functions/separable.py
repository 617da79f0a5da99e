"""Functions that act on each coordinate alone. One family covers them, so one compiled prox does too."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Array, inner
from ..errors import ParameterError
from .base import Function, InPlaceFunction


class Separable(InPlaceFunction):
    """The sum over real coordinates, each within [lower, upper], of

        quadratic/2 (x - centre)² + linear x + right max(x - centre, 0) + left min(x - centre, 0)

    Each coefficient is a number or a vector. `left` <= `right` are the slopes beside the centre; an infinite one
    forbids that side.
    """

    has_conjugate = True

    def __init__(
        self,
        *,
        quadratic: ArrayLike = 0.0,
        linear: ArrayLike = 0.0,
        centre: ArrayLike = 0.0,
        left: ArrayLike = 0.0,
        right: ArrayLike = 0.0,
        lower: ArrayLike = -np.inf,
        upper: ArrayLike = np.inf,
    ) -> None:
        given = (quadratic, linear, centre, left, right, lower, upper)
        coefficients = [_coefficient(each) for each in given]
        self.quadratic, self.linear, self.centre, self.left, self.right, self.lower, self.upper = coefficients
        sizes = {each.size for each in coefficients if isinstance(each, np.ndarray)}
        if len(sizes) > 1:
            raise ParameterError("coefficients", f"must share one length, not {sorted(sizes)}")
        if np.any(self.quadratic < 0) or np.any(self.left > self.right):
            raise ParameterError("weight", "must not be negative, or the function is not convex")
        self.size = sizes.pop() if sizes else None
        self._curved, self._tilted, self._centred = (bool(np.any(each)) for each in coefficients[:3])
        self._kinked = bool(np.any(self.left) or np.any(self.right))
        self._boxed = bool(np.any(self.lower > -np.inf) or np.any(self.upper < np.inf))
        self._lowest = (
            _coefficient(np.where(self.left == -np.inf, np.maximum(self.lower, self.centre), self.lower))
            if np.any(self.left == -np.inf)
            else self.lower
        )
        self._highest = (
            _coefficient(np.where(self.right == np.inf, np.minimum(self.upper, self.centre), self.upper))
            if np.any(self.right == np.inf)
            else self.upper
        )
        self._finite_left, self._finite_right = (
            _coefficient(np.nan_to_num(each, posinf=0, neginf=0)) for each in (self.left, self.right)
        )
        self.strong_convexity = float(np.min(self.quadratic, initial=np.inf))
        if self.strong_convexity > 0 and not (self._kinked or self._boxed):
            self.conjugate_strong_convexity = 1 / float(np.max(self.quadratic, initial=1e-300))
        # The slopes that the function attains, less `linear`: the conjugate is finite between them.
        flat = np.equal(self.quadratic, 0)
        self._least_slope = _coefficient(np.where(flat & (self._lowest == -np.inf), self.left, -np.inf))
        self._greatest_slope = _coefficient(np.where(flat & (self._highest == np.inf), self.right, np.inf))
        self._limited = bool(np.any(self._least_slope > -np.inf) or np.any(self._greatest_slope < np.inf))

    def value(self, x: Array) -> float:
        total = _weighted_sum(self.linear, x) if self._tilted else 0.0
        offset = x - self.centre if self._centred else x
        if self._curved:
            total += inner(self.quadratic * offset, offset) / 2
        if self._kinked:
            total += inner(np.where(offset > 0, self._finite_right, self._finite_left), offset)
        return total

    def increase(self, x: Array, v: Array) -> float:
        change = v - x
        total = _weighted_sum(self.linear, change) if self._tilted else 0.0
        if self._curved:
            offsets = (x - self.centre) + (v - self.centre) if self._centred else x + v
            total += inner(self.quadratic * offsets, change) / 2
        if self._kinked:
            for slope, side in ((self._finite_right, np.maximum), (self._finite_left, np.minimum)):
                total += _weighted_sum(slope, side(v, self.centre) - side(x, self.centre))
        return total

    def prox_into(self, v: Array, step: Any, out: Array) -> None:
        """`step` may also be a vector."""
        if self._tilted:
            v -= np.multiply(self.linear, step, out=out)
        if self._centred:
            v -= self.centre
        if self._kinked:
            v /= step
            v -= _clip(v, self.left, self.right, out)
            v *= step
        if self._curved and isinstance(self.quadratic, float):
            v /= 1 + step * self.quadratic
        elif self._curved:
            v /= np.add(np.multiply(self.quadratic, step, out=out), 1, out=out)
        if self._centred:
            v += self.centre
        if self._boxed:
            _clip(v, self.lower, self.upper, out)
        else:
            out[:] = v

    def nearest(self, x: Array) -> Array:
        if np.any(x < self._lowest) or np.any(x > self._highest):
            return _clip(x, self._lowest, self._highest, np.empty_like(x))
        return x

    def reach(self, x: Array) -> float:
        return float(np.linalg.norm(np.maximum(x.real - self._lowest, self._highest - x.real)))

    def conjugate_value(self, v: Array) -> float:
        maximiser = self.maximiser(v)
        return inner(v, maximiser) - self.value(maximiser)

    def maximiser(self, v: Array) -> Array:
        """An x at which <v, x> - function(x) is largest, where that is finite: a subgradient of the conjugate."""
        excess = v - self.linear
        if self._kinked:
            excess -= _clip(excess, self.left, self.right)
        if self.strong_convexity > 0:
            maximiser = self.centre + excess / self.quadratic
        else:
            # Where the function is flat, the maximiser is the bound that the excess slope points to.
            far = np.where(excess > 0, self._highest, self._lowest)
            maximiser = np.where((excess == 0) | np.isinf(far), self.centre, far)
            if self._curved:
                curved = self.quadratic > 0
                maximiser = np.where(curved, self.centre + excess / np.where(curved, self.quadratic, 1), maximiser)
        if self._boxed:
            maximiser = _clip(maximiser, self.lower, self.upper)
        return maximiser

    def is_quadratic(self) -> bool:
        """Whether it has neither a kink nor a bound, so that its prox is affine."""
        return not (self._kinked or self._boxed)

    def conjugate_nearest(self, v: Array) -> Array:
        return _clip(v, self.linear + self._least_slope, self.linear + self._greatest_slope) if self._limited else v

    def conjugate(self) -> Function:
        """Stays in the family where it can, so that kernels and `pure_cd` accept it."""
        if self.strong_convexity > 0 and not (self._kinked or self._boxed or self._tilted):
            return Separable(quadratic=1 / self.quadratic, linear=self.centre)
        if not (self._curved or self._boxed or (self._tilted and self._centred)):
            return Separable(linear=self.centre, lower=self.linear + self.left, upper=self.linear + self.right)
        if not (self._curved or self._kinked):
            return Separable(centre=self.linear, left=self.lower, right=self.upper)
        return super().conjugate()


def _coefficient(given: ArrayLike) -> Any:
    array = np.asarray(given)
    if array.dtype.kind not in "fc":
        array = array.astype(float)
    return array.item() if array.ndim == 0 else array.reshape(-1)


def _clip(v: Array, lower: Any, upper: Any, out: Array | None = None) -> Array:
    # np.clip spends several microseconds in Python before it starts.
    out = np.maximum(v, lower, out=out)
    return np.minimum(out, upper, out=out)


def _weighted_sum(weights: Any, x: Array) -> float:
    return inner(weights, x) if isinstance(weights, np.ndarray) else float(np.real(np.conj(weights) * x.sum()))


class Linear(Separable):
    """Re <slope, x>. As g, it states the constraint Ax = slope."""

    def __init__(self, slope: ArrayLike) -> None:
        super().__init__(linear=slope)

    def nearest(self, x: Array) -> Array:
        return x

    def conjugate_value(self, v: Array) -> float:
        return 0.0

    def conjugate_nearest(self, v: Array) -> Array:
        return self.linear if isinstance(self.linear, np.ndarray) else np.full_like(v, self.linear)


class Zero(Linear):
    """The zero function."""

    def __init__(self) -> None:
        super().__init__(0.0)


class Box(Separable):
    """<linear, x> on lower <= x <= upper."""

    def __init__(self, lower: ArrayLike = -np.inf, upper: ArrayLike = np.inf, linear: ArrayLike = 0.0) -> None:
        super().__init__(lower=lower, upper=upper, linear=linear)


class BoxSupport(Separable):
    """The conjugate of a box. As g, it states the constraints lower <= Ax <= upper."""

    def __init__(self, lower: ArrayLike = -np.inf, upper: ArrayLike = np.inf) -> None:
        super().__init__(left=lower, right=upper)


class L1(Separable):
    """weight |x - centre|₁ for real x."""

    def __init__(self, weight: ArrayLike = 1.0, centre: ArrayLike = 0.0) -> None:
        super().__init__(left=np.negative(weight), right=weight, centre=centre)


class Quadratic(Separable):
    """weight/2 |x - centre|² + <linear, x>."""

    def __init__(self, weight: ArrayLike = 1.0, centre: ArrayLike = 0.0, linear: ArrayLike = 0.0) -> None:
        super().__init__(quadratic=weight, centre=centre, linear=linear)
