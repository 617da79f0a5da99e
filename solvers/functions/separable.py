"""Functions that act on each coordinate alone. One family covers them, so one compiled prox does too."""

import copy
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..runtime.arrays import Array, Factors, any_of, inner, norm, part
from ..runtime.compiled import Loops, switch
from ..runtime.errors import ParameterError
from ..runtime.inputs import bounds, finite, non_negative, numbers
from .base import Conjugate, Function, InPlaceFunction

_loops = Loops(".loops", __package__)
_ABSENT = None, None


class Separable(InPlaceFunction):
    """A sum of a parabola, a slope, a kink and bounds in each coordinate.

    Each term is quadratic/2 (x - centre)² + linear x + right max(x - centre, 0) + left min(x - centre, 0), and each
    coefficient is a number or a vector. Without a kink or a bound, the coordinates may be complex.

    Parameters
    ----------
    quadratic, linear, centre
        The curvature, which must not be negative, the slope, and the place of the parabola's vertex and of the kink.
    left, right
        The slopes on the two sides of the kink, with left <= right. An infinite slope forbids that side.
    lower, upper
        The bounds on x. None is no bound.
    """

    has_conjugate = is_separable = True
    _states_equations = False
    """Whether, as g, it states equations, so that no entry of `linear` is a loose bound."""
    _acts_on_modulus = False
    """Whether its kink or its bounds, which are then symmetric, apply to the modulus of a complex coordinate."""

    def __init__(
        self,
        *,
        quadratic: ArrayLike = 0.0,
        linear: ArrayLike = 0.0,
        centre: ArrayLike = 0.0,
        left: ArrayLike = 0.0,
        right: ArrayLike = 0.0,
        lower: ArrayLike | None = -np.inf,
        upper: ArrayLike | None = np.inf,
    ) -> None:
        given = (
            _weight("quadratic", quadratic),
            finite("linear", numbers("linear", linear)),
            finite("centre", numbers("centre", centre)),
            bounds("left", left, -np.inf),
            bounds("right", right, np.inf),
            bounds("lower", lower, -np.inf),
            bounds("upper", upper, np.inf),
        )
        coefficients = [_coefficient(each) for each in given]
        self.quadratic, self.linear, self.centre, self.left, self.right, self.lower, self.upper = coefficients
        sizes = {each.size for each in coefficients if isinstance(each, np.ndarray)}
        if len(sizes) > 1:
            raise ParameterError("coefficients", f"must share one length, not {sorted(sizes)}")
        _check_order("left", self.left, "right", self.right)
        _check_order("lower", self.lower, "upper", self.upper)
        self.size = sizes.pop() if sizes else None
        self._curved, self._tilted, self._centred = (any_of(each) for each in coefficients[:3])
        self._kinked = any_of(self.left) or any_of(self.right)
        self._boxed = any_of(self.lower > -np.inf) or any_of(self.upper < np.inf)
        # The ends of the domain: an infinite slope is one more bound, at the centre.
        self._lowest, self._highest = self.lower, self.upper
        if any_of(is_barred := self.left == -np.inf):
            self._lowest = _coefficient(np.where(is_barred, np.maximum(self.lower, self.centre), self.lower))
        if any_of(is_barred := self.right == np.inf):
            self._highest = _coefficient(np.where(is_barred, np.minimum(self.upper, self.centre), self.upper))
        _check_order("the least x allowed", self._lowest, "the greatest", self._highest)
        self.is_complex = np.iscomplexobj(self.linear) or np.iscomplexobj(self.centre)
        self.takes_complex = self._acts_on_modulus or self.is_quadratic()
        if self.is_complex and not self.takes_complex:
            name = "linear" if np.iscomplexobj(self.linear) else "centre"
            raise ParameterError(name, "must be real beside bounds or slopes; L1 and its conjugate take complex data")
        self._finite_left, self._finite_right = (
            _coefficient(np.where(abs(each) == np.inf, 0.0, each)) for each in (self.left, self.right)
        )
        self.strong_convexity = float(given[0].min(initial=np.inf))
        if self.strong_convexity > 0 and not (self._kinked or self._boxed):
            self.conjugate_strong_convexity = 1 / float(np.max(self.quadratic, initial=1e-300))
        # The slopes that the function attains, less `linear`: the conjugate is finite between them.
        flat = self.quadratic == 0
        self._least_slope = _coefficient(np.where(flat & (self._lowest == -np.inf), self.left, -np.inf))
        self._greatest_slope = _coefficient(np.where(flat & (self._highest == np.inf), self.right, np.inf))
        self._has_bounded_slopes = any_of(self._least_slope > -np.inf) or any_of(self._greatest_slope < np.inf)

    def _runs_compiled(self, v: Array) -> bool:
        """Tell whether to use a compiled loop. A vector of the wrong size or type goes to NumPy, which refuses it."""
        return (
            switch.is_on
            and v.ndim == 1
            and self.size in (None, v.size)
            and (v.dtype.kind == "c" or not self.is_complex)
        )

    def _affine(self) -> tuple[Any, Any]:
        return self.linear if self._tilted else None, self.centre if self._centred else None

    def value(self, x: Array) -> float:
        if self._runs_compiled(x):
            if not (self._tilted or self._curved or self._kinked):
                return 0.0
            slopes = (self._finite_left, self._finite_right) if self._kinked else _ABSENT
            return float(_loops.separable_value(x, *self._affine(), *slopes, self.quadratic if self._curved else None))
        total = _weighted_sum(self.linear, x) if self._tilted else 0.0
        offset = x - self.centre if self._centred else x
        if self._curved:
            total += inner(self.quadratic * offset, offset) / 2
        if self._kinked and offset.dtype.kind == "c":
            total += _weighted_sum(self._finite_right, np.abs(offset))
        elif self._kinked:
            total += inner(np.where(offset > 0, self._finite_right, self._finite_left), offset)
        return total

    def increase(self, x: Array, v: Array) -> float:
        if self._kinked and v.dtype.kind == "c":
            return super().increase(x, v)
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
        if self._runs_compiled(out) and v.size == out.size:
            slopes = (self.left, self.right) if self._kinked else _ABSENT
            limits = (self.lower, self.upper) if self._boxed else _ABSENT
            step = step if isinstance(step, np.ndarray) else float(step)
            _loops.separable_prox(
                v, step, out, *self._affine(), *slopes, self.quadratic if self._curved else None, *limits
            )
            return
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
        if x.dtype.kind == "c":
            return _clip(x, -self._highest, self._highest) if self._boxed else x
        if np.any(x < self._lowest) or np.any(x > self._highest):
            return _clip(x, self._lowest, self._highest, np.empty_like(x))
        return x

    def reach(self, x: Array) -> float:
        if x.dtype.kind == "c":
            return norm(np.abs(x) + self._highest)
        return float(np.linalg.norm(np.maximum(x - self._lowest, self._highest - x)))

    def conjugate_value(self, v: Array) -> float:
        if self.conjugate_strong_convexity and self._runs_compiled(v):
            return float(_loops.quadratic_conjugate(v, *self._affine(), self.quadratic))
        if v.dtype.kind == "f" and self._runs_compiled(v):
            coefficients = self.linear, self.centre, self.left, self.right, self.quadratic, self._lowest, self._highest
            return float(_loops.separable_conjugate(v, *coefficients))
        maximiser = self.maximiser(v)
        return inner(v, maximiser) - Separable.value(self, maximiser)  # not a subclass's, as in the compiled loops

    def maximiser(self, v: Array) -> Array:
        """Return an x that maximises <v, x> - function(x), where that is bounded: a subgradient of the conjugate."""
        excess = v - self.linear
        if self._kinked:
            excess -= _clip(excess, self.left, self.right)
        if self.strong_convexity > 0:
            maximiser = self.centre + excess / self.quadratic
        elif excess.dtype.kind == "c" and not self._curved:
            maximiser = self.centre + np.sign(excess) * np.where(np.isinf(self._highest), 0, self._highest)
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
        """Tell whether the function has neither a kink nor a bound, so that its prox is affine."""
        return not (self._kinked or self._boxed)

    def conjugate_nearest(self, v: Array) -> Array:
        if not self._has_bounded_slopes:
            return v
        if self.is_complex or v.dtype.kind == "c":
            return self.linear + _clip(v - self.linear + 0j, self._least_slope, self._greatest_slope)
        return _clip(v, self.linear + self._least_slope, self.linear + self._greatest_slope)

    def conjugate(self) -> Function:
        """Return the conjugate, as a `Separable` where possible, so that kernels and `pure_cd` accept it."""
        if self.strong_convexity > 0 and not (self._kinked or self._boxed or self._tilted):
            return Separable(quadratic=1 / self.quadratic, linear=self.centre)
        if not (self._curved or self._boxed or (self._tilted and (self._centred or self.is_complex))):
            return Separable(linear=self.centre, lower=self.linear + self.left, upper=self.linear + self.right)
        if not (self._curved or self._kinked):
            return Separable(centre=self.linear, left=self.lower, right=self.upper)
        return Conjugate(self)

    def as_separable(self) -> "Separable":
        return self

    def _rescaled(self, factors: Factors) -> Function:
        slopes = {name: _times(getattr(self, name), factors) for name in ("linear", "left", "right")}
        places = {name: _times(getattr(self, name), 1 / factors) for name in ("centre", "lower", "upper")}
        return Separable(quadratic=_times(self.quadratic, factors * factors), **slopes, **places)

    def _restricted(self, coordinates: Array) -> Function:
        twin = copy.copy(self)
        vars(twin).update({name: part(value, coordinates) for name, value in vars(self).items()})
        twin.size = self.size and coordinates.size
        return twin


def _times(coefficient: Any, factors: Factors) -> Any:
    """Scale a coefficient. A zero or an infinity stays one number, which spares the prox a pass over memory."""
    return coefficient if not np.ndim(coefficient) and abs(coefficient) in (0, np.inf) else coefficient * factors


def _coefficient(given: ArrayLike) -> Any:
    array = np.asarray(given)
    return array.item() if array.ndim == 0 else array.reshape(-1)


def _weight(name: str, given: ArrayLike) -> Array:
    return non_negative(name, finite(name, numbers(name, given, real=True)))


def _check_order(low_name: str, low: Any, high_name: str, high: Any) -> None:
    if any_of(low > high):
        crossed = np.flatnonzero(low > high)
        low, high = (np.broadcast_to(each, np.shape(low > high)).flat[crossed[0]] for each in (low, high))
        raise ParameterError(low_name, f"must not exceed {high_name}, but at entry {crossed[0]} {low:g} > {high:g}")


def _clip(v: Array, lower: Any, upper: Any, out: Array | None = None) -> Array:
    """Clip a real v to the bounds, or project each entry of a complex v onto the disc of radius `upper`."""
    if v.dtype.kind == "c":
        moduli = np.abs(v)
        return np.multiply(v, np.divide(upper, moduli, out=np.ones_like(moduli), where=moduli > upper), out=out)
    # np.clip spends several microseconds in Python before it starts.
    out = np.maximum(v, lower, out=out)
    return np.minimum(out, upper, out=out)


def _weighted_sum(weights: Any, x: Array) -> float:
    return inner(weights, x) if isinstance(weights, np.ndarray) else float(np.real(np.conj(weights) * x.sum()))


class Linear(Separable):
    """Re <slope, x>. As g, it states the constraint Ax = slope.

    Parameters
    ----------
    slope
        A number or a vector, real or complex.
    """

    _states_equations = True

    def __init__(self, slope: ArrayLike) -> None:
        super().__init__(linear=finite("slope", numbers("slope", slope)))

    def nearest(self, x: Array) -> Array:
        return x

    def conjugate_value(self, v: Array) -> float:
        return 0.0

    def conjugate_nearest(self, v: Array) -> Array:
        if isinstance(self.linear, np.ndarray):
            return self.linear
        return np.full(v.shape, self.linear, np.result_type(v, self.linear))

    def _rescaled(self, factors: Factors) -> Function:
        return Linear(_times(self.linear, factors))


class Zero(Linear):
    """The zero function."""

    def __init__(self) -> None:
        super().__init__(0.0)


class Box(Separable):
    """<linear, x> on lower <= x <= upper.

    Parameters
    ----------
    lower, upper, linear
        Each is a number or a vector. None is no bound.
    """

    def __init__(
        self, lower: ArrayLike | None = -np.inf, upper: ArrayLike | None = np.inf, linear: ArrayLike = 0.0
    ) -> None:
        super().__init__(lower=lower, upper=upper, linear=linear)


class BoxSupport(Separable):
    """The conjugate of a box. As g, it states the constraints lower <= Ax <= upper.

    Parameters
    ----------
    lower, upper
        Each is a number or a vector. None is no bound.
    """

    def __init__(self, lower: ArrayLike | None = -np.inf, upper: ArrayLike | None = np.inf) -> None:
        box = Box(lower, upper)
        super().__init__(left=box.lower, right=box.upper)

    def _rescaled(self, factors: Factors) -> Function:
        return BoxSupport(_times(self.left, factors), _times(self.right, factors))


class L1(Separable):
    """weight |x - centre|₁ for real or complex x.

    Parameters
    ----------
    weight, centre
        Each is a number or a vector. The weight must not be negative.
    """

    _acts_on_modulus = True

    def __init__(self, weight: ArrayLike = 1.0, centre: ArrayLike = 0.0) -> None:
        weight = non_negative("weight", numbers("weight", weight, real=True))
        super().__init__(left=0 - weight, right=weight, centre=centre)

    def conjugate(self) -> Function:
        return Discs(self.right, self.centre)

    def _rescaled(self, factors: Factors) -> Function:
        return L1(self.right * factors, _times(self.centre, 1 / factors))


class Discs(Separable):
    """Re <linear, x> where each |x_i| is at most its radius: the conjugate of `L1`."""

    _acts_on_modulus = True

    def __init__(self, radius: Any, linear: Any) -> None:
        super().__init__(lower=0 - radius, upper=radius, linear=linear)

    def conjugate(self) -> Function:
        return L1(self.upper, self.linear)

    def _rescaled(self, factors: Factors) -> Function:
        return Discs(self.upper / factors, _times(self.linear, factors))


class Quadratic(Separable):
    """weight/2 |x - centre|² + <linear, x>.

    Parameters
    ----------
    weight, centre, linear
        Each is a number or a vector. The weight must not be negative.
    """

    def __init__(self, weight: ArrayLike = 1.0, centre: ArrayLike = 0.0, linear: ArrayLike = 0.0) -> None:
        super().__init__(quadratic=_weight("weight", weight), centre=centre, linear=linear)
