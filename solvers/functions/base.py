"""The interface of a convex function, the abilities that one can declare, and its conjugate and rescaled forms."""

import math
from abc import abstractmethod
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from ..runtime.abilities import Declaring
from ..runtime.arrays import Array, Factors, part
from ..runtime.errors import ParameterError
from ..runtime.inputs import numbers
from ..runtime.scratch import Scratch
from .sizes import Sizes, separable_sizes, variation

if TYPE_CHECKING:
    from .separable import Separable


class Balls(NamedTuple):
    """curvature/2 |x|² + <linear, x>, where each column of x.reshape(components, -1) is no longer than `radius`."""

    radius: float
    components: int | None = None
    """None for one ball that holds all coordinates."""
    curvature: float = 0.0
    linear: Array | None = None


class Function(Declaring):
    """A closed convex function of a flat vector. A subclass must write `value` and `prox`.

    Constraints are kept apart from values: `value` is the finite part, and `nearest` projects onto the set where the
    function is finite. Rounding therefore never turns an objective into infinity.

    All else declares an ability, from which scaling, `error`, `auto` and the fused kernels learn what they may do. A
    subclass that overrides the value or the prox loses the declarations of its parent.

    Attributes
    ----------
    size
        The number of coordinates, where it is fixed.
    strong_convexity, conjugate_strong_convexity
        Lower bounds on the curvature of the function and of its conjugate.
    has_conjugate
        Whether `conjugate_value` and `conjugate_nearest` are written, which gives problems a duality gap.
    has_value
        False only for the conjugate of a function without `conjugate_value`.
    is_separable
        Whether it is a sum of functions of single coordinates, and its prox also takes a vector of steps. Each
        coordinate can then be scaled by a factor of its own.
    is_complex
        Whether its own data are complex, which makes the problem's x and y complex.
    takes_complex
        False where complex coordinates have no meaning, as between a lower and an upper bound.
    """

    _MATHEMATICS = ("value", "prox", "prox_into")
    _ABILITIES = (
        *("strong_convexity", "conjugate_strong_convexity", "is_separable", "nearest", "reach", "increase"),
        *("has_conjugate", "conjugate", "conjugate_value", "conjugate_nearest", "conjugate_reach"),
        *("conjugate_prox_into", "as_blocks", "as_separable", "as_balls", "_conjugate_as_balls"),
        *("coupled_groups", "typical_sizes", "_has_small_groups", "_rescaled", "_restricted"),
    )

    size: int | None = None
    strong_convexity: float = 0.0
    conjugate_strong_convexity: float = 0.0
    has_conjugate: bool = False
    has_value: bool = True
    is_separable: bool = False
    is_complex: bool = False
    takes_complex: bool = True

    @abstractmethod
    def value(self, x: Array) -> float:
        """Return the value at a point of the domain."""

    @abstractmethod
    def prox(self, v: Array, step: Any) -> Array:
        """Return the minimiser of step * function(x) + |x - v|² / 2."""

    def prox_into(self, v: Array, step: Any, out: Array) -> None:
        """Write the prox to `out`, which does not overlap v. This form is for inner loops, and may overwrite v."""
        out[:] = self.prox(v, step)

    def nearest(self, x: Array) -> Array:
        """Return the nearest point of the domain, which may be x itself."""
        return x

    def reach(self, x: Array) -> float:
        """Return an upper bound on the distance from x to any point of the domain, or infinity."""
        return float("inf")

    def increase(self, x: Array, v: Array) -> float:
        """Return value(v) - value(x). A subclass can write it so that its rounding error shrinks with v - x."""
        return self.value(v) - self.value(x)

    def check_size(self, name: str, size: int) -> None:
        """Raise `ParameterError` if a function without a fixed `size` cannot take so many coordinates."""
        return

    def conjugate(self) -> "Function":
        """Return the convex conjugate. To minimise F(Ax), take `g = F.conjugate()`."""
        equal = self._other_separable()
        return Conjugate(self) if equal is None else equal.conjugate()

    def conjugate_value(self, v: Array) -> float:
        """Return the supremum of <v, x> - function(x), at a point where it is finite."""
        raise NotImplementedError(f"{type(self).__name__} does not give the value of its conjugate")

    def conjugate_nearest(self, v: Array) -> Array:
        """Return the nearest point at which the conjugate is finite, which may be v itself."""
        return v

    def conjugate_reach(self, v: Array) -> float:
        """Return an upper bound on the distance from v to any point where the conjugate is finite, or infinity."""
        return float("inf")

    def conjugate_prox_into(self, v: Array, step: Any, out: Array) -> None:
        """Write the conjugate's prox to `out`. The default is Moreau's identity; a closed form loses fewer digits."""
        v /= step
        if v.size not in self._moreau_scratch:
            self._moreau_scratch[v.size] = Scratch(1, v.size)
        (copy,) = self._moreau_scratch[v.size](v.dtype)
        copy[:] = v
        self.prox_into(copy, 1 / step, out)
        np.subtract(v, out, out=out)
        out *= step

    def as_blocks(self, size: int) -> "list[tuple[Function, slice]]":
        """Return the functions of consecutive coordinates that add up to this one, each with its coordinates."""
        return [(self, slice(0, size))] if size else []

    def as_separable(self) -> "Separable | None":
        """Return an equal `Separable`, if there is one. Kernels and `error` then work on its coefficients."""
        return None

    def as_balls(self) -> Balls | None:
        """Return the description of a function whose domain is a Euclidean ball or a product of such, else None."""
        return None

    def coupled_groups(self, size: int) -> Array | None:
        """Return a label from 0 for each of `size` coordinates, such that the function is a sum over the groups.

        The prox then takes a vector of steps that is constant within each group, and each group can be scaled by a
        factor of its own. None means that all coordinates are coupled. Ask each of `as_blocks` for its own groups.
        """
        return np.arange(size) if self.is_separable else None

    def typical_sizes(self, count: int, factors: Factors) -> Sizes | None:
        """Return the sizes that the data suggest for u -> function(factors u), or None if they suggest none."""
        if (equal := self.as_separable()) is not None:
            return separable_sizes(equal, count, factors)
        if (balls := self.as_balls()) is None:
            return None
        slope = 0.0 if balls.linear is None else variation(balls.linear)
        return Sizes(balls.radius / math.sqrt(balls.components or count), slope).scaled(factors)

    def _has_small_groups(self) -> bool:
        """Tell whether it is the conjugate of a sum of the 2-norms of small groups, as in total variation."""
        balls = self.as_balls()
        return balls is not None and balls.components is not None and not balls.curvature

    @cached_property
    def _moreau_scratch(self) -> dict[int, Scratch]:
        return {}

    def _conjugate_as_balls(self) -> Balls | None:
        return None

    def _rescaled(self, factors: Factors) -> "Function":
        """Return u -> function(factors u). Call it through `scaled_function`."""
        equal = self._other_separable()
        return Stretched(self, factors) if equal is None else equal._rescaled(factors)

    def _restricted(self, coordinates: Array) -> "Function | None":
        """Return the sum of the terms of a separable function in these coordinates, or None if that is unknown."""
        equal = self._other_separable()
        return None if equal is None else equal._restricted(coordinates)

    def _other_separable(self) -> "Separable | None":
        """Return `as_separable()` unless that is this object, since a default that asked itself would never end."""
        equal = self.as_separable()
        return None if equal is self else equal


def scaled_function(function: Function, factors: Factors) -> Function:
    """Return u -> function(factors u). The factors must be equal wherever a prox couples coordinates."""
    if isinstance(factors, np.ndarray) and (not factors.size or factors.min() == factors.max()):
        factors = float(factors[0]) if factors.size else 1.0
    return function if not np.ndim(factors) and factors == 1 else function._rescaled(factors)


def real_coefficients(function: Function) -> "Separable | None":
    """Return the `Separable` that a function declares itself equal to, if its coefficients are real."""
    equal = function.as_separable()
    return None if equal is None or equal.is_complex else equal


def canonical(function: Function) -> Function:
    """Return the `Separable` that a function declares itself equal to, and else the function."""
    return function.as_separable() or function


def checked_function(name: str, given: object, size: int | None = None) -> Function:
    """Return `given` if it is a function that can take `size` coordinates. Else raise an error under this name."""
    if not isinstance(given, Function):
        what = f"the class {given.__name__} itself" if isinstance(given, type) else type(given).__name__
        raise ParameterError(name, f"must be a Function, not {what}")
    if size is not None and given.size not in (None, size):
        raise ParameterError(name, f"has {given.size} coordinates, but would be given {size}")
    if size is not None:
        given.check_size(name, size)
    return given


class InPlaceFunction(Function):
    """A function that writes `prox_into`, without allocating, and derives `prox` from it."""

    def __init_subclass__(cls) -> None:
        super().__init_subclass__()
        if "prox_into" not in next(vars(each) for each in cls.__mro__ if vars(each).keys() & {"prox", "prox_into"}):
            raise TypeError(
                f"the solvers would pass over {cls.__name__}.prox: override prox_into, or subclass Function"
            )

    @abstractmethod
    def prox_into(self, v: Array, step: Any, out: Array) -> None: ...

    def prox(self, v: Array, step: Any) -> Array:
        scratch = numbers("v", v, real=not self.takes_complex)
        scratch = scratch.astype(np.result_type(scratch, 1j if self.is_complex else 1.0))
        out = np.empty_like(scratch)
        self.prox_into(scratch, step, out)
        return out


class Wrapping(InPlaceFunction):
    """A function that is made from another. By default it has the same domain, curvature and flags."""

    def __init__(self, function: Function) -> None:
        self.function = checked_function("function", function)
        self.size, self.is_separable = function.size, function.is_separable
        self.is_complex, self.takes_complex = function.is_complex, function.takes_complex
        self.has_conjugate, self.has_value = function.has_conjugate, function.has_value
        self.strong_convexity = function.strong_convexity
        self.conjugate_strong_convexity = function.conjugate_strong_convexity

    def check_size(self, name: str, size: int) -> None:
        self.function.check_size(name, size)

    def nearest(self, x: Array) -> Array:
        return self.function.nearest(x)

    def reach(self, x: Array) -> float:
        return self.function.reach(x)


class Conjugate(Wrapping):
    """The conjugate of any function, through that function's `conjugate_*` methods."""

    def __init__(self, function: Function) -> None:
        super().__init__(function)
        self.has_conjugate, self.has_value = True, function.has_conjugate
        self.strong_convexity = function.conjugate_strong_convexity
        self.conjugate_strong_convexity = function.strong_convexity

    def value(self, x: Array) -> float:
        return self.function.conjugate_value(x)

    def prox_into(self, v: Array, step: Any, out: Array) -> None:
        self.function.conjugate_prox_into(v, step, out)

    def nearest(self, x: Array) -> Array:
        return self.function.conjugate_nearest(x)

    def reach(self, x: Array) -> float:
        return self.function.conjugate_reach(x)

    def conjugate_value(self, v: Array) -> float:
        return self.function.value(v)

    def conjugate_nearest(self, v: Array) -> Array:
        return self.function.nearest(v)

    def conjugate(self) -> Function:
        return self.function

    def coupled_groups(self, size: int) -> Array | None:
        return self.function.coupled_groups(size)

    def as_balls(self) -> Balls | None:
        return self.function._conjugate_as_balls()

    def typical_sizes(self, count: int, factors: Factors) -> Sizes | None:
        sizes = self.function.typical_sizes(count, 1 / factors)
        return sizes and sizes.conjugate()

    def _rescaled(self, factors: Factors) -> Function:
        return Conjugate(scaled_function(self.function, 1 / factors))

    def _restricted(self, coordinates: Array) -> Function | None:
        inner = self.function._restricted(coordinates)
        return inner and Conjugate(inner)


class Stretched(Wrapping):
    """u -> function(factors u), through the function's own prox."""

    def __init__(self, function: Function, factors: Factors) -> None:
        super().__init__(function)
        self.factors, self._least, self._greatest = factors, float(np.min(factors)), float(np.max(factors))
        self.strong_convexity *= self._least**2
        self.conjugate_strong_convexity /= self._greatest**2

    def value(self, x: Array) -> float:
        return self.function.value(x * self.factors)

    def increase(self, x: Array, v: Array) -> float:
        return self.function.increase(x * self.factors, v * self.factors)

    def prox_into(self, v: Array, step: Any, out: Array) -> None:
        v *= self.factors
        self.function.prox_into(v, step * self.factors**2, out)
        out /= self.factors

    def nearest(self, x: Array) -> Array:
        moved = self.function.nearest(original := x * self.factors)
        return x if moved is original else moved / self.factors

    def reach(self, x: Array) -> float:
        return self.function.reach(x * self.factors) / self._least

    def conjugate_value(self, v: Array) -> float:
        return self.function.conjugate_value(v / self.factors)

    def conjugate_nearest(self, v: Array) -> Array:
        moved = self.function.conjugate_nearest(original := v / self.factors)
        return v if moved is original else moved * self.factors

    def conjugate_reach(self, v: Array) -> float:
        return self.function.conjugate_reach(v / self.factors) * self._greatest

    def conjugate_prox_into(self, v: Array, step: Any, out: Array) -> None:
        v /= self.factors
        self.function.conjugate_prox_into(v, step / self.factors**2, out)
        out *= self.factors

    def coupled_groups(self, size: int) -> Array | None:
        return self.function.coupled_groups(size)

    def as_balls(self) -> Balls | None:
        if np.ndim(self.factors) or (balls := self.function.as_balls()) is None:
            return None
        linear = None if balls.linear is None else balls.linear * self.factors
        return Balls(balls.radius / self.factors, balls.components, balls.curvature * self.factors**2, linear)

    def _restricted(self, coordinates: Array) -> Function | None:
        inner = self.function._restricted(coordinates)
        return inner and Stretched(inner, part(self.factors, coordinates))
