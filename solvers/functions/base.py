"""The interface of a convex function."""

from abc import ABC, abstractmethod

import numpy as np

from ..operators.scratch import Scratch
from ..runtime.arrays import Array
from ..runtime.errors import ParameterError
from ..runtime.inputs import numbers


class Function(ABC):
    """A closed convex function of a flat vector. Only `value` and `prox` must be written.

    Constraints are kept apart from values: `value` is the finite part, and `nearest` projects onto the set where the
    function is finite. Rounding therefore never turns an objective into infinity.
    """

    size: int | None = None
    """The number of coordinates, where it is fixed."""
    strong_convexity: float = 0.0
    conjugate_strong_convexity: float = 0.0
    has_conjugate: bool = False
    """Whether `conjugate_value` and `conjugate_nearest` are written, which gives problems a duality gap."""
    has_value: bool = True
    """False only for the conjugate of a function without `conjugate_value`."""
    is_complex: bool = False
    """Whether its own data are complex, which makes the problem's x and y complex."""
    takes_complex: bool = True
    """False where complex coordinates have no meaning, as between a lower and an upper bound."""

    @abstractmethod
    def value(self, x: Array) -> float:
        """The value at a point of the domain."""

    @abstractmethod
    def prox(self, v: Array, step: float) -> Array:
        """The minimiser of step * function(x) + |x - v|² / 2."""

    def prox_into(self, v: Array, step: float, out: Array) -> None:
        """`prox` for inner loops: it writes to `out`, which does not overlap v, and may overwrite v."""
        out[:] = self.prox(v, step)

    def nearest(self, x: Array) -> Array:
        """The nearest point of the domain; it may be x itself."""
        return x

    def reach(self, x: Array) -> float:
        """An upper bound on the distance from x to any point of the domain; infinite if there is none."""
        return float("inf")

    def increase(self, x: Array, v: Array) -> float:
        """value(v) - value(x). Where it is written out, its rounding error shrinks with v - x."""
        return self.value(v) - self.value(x)

    def conjugate_value(self, v: Array) -> float:
        """The supremum of <v, x> - function(x), at a point where it is finite."""
        raise NotImplementedError(f"{type(self).__name__} does not give the value of its conjugate")

    def conjugate_nearest(self, v: Array) -> Array:
        """The nearest point at which the conjugate is finite; it may be v itself."""
        return v

    def check_size(self, name: str, size: int) -> None:
        """Raise `ParameterError` if a function without a fixed `size` cannot take so many coordinates."""
        return

    def conjugate(self) -> "Function":
        """The convex conjugate. To minimise F(Ax), take `g = F.conjugate()`."""
        return Conjugate(self)


def checked_function(name: str, given: object, size: int | None = None) -> Function:
    """`size` is the number of coordinates that it will be given."""
    if not isinstance(given, Function):
        what = f"the class {given.__name__} itself" if isinstance(given, type) else type(given).__name__
        raise ParameterError(name, f"must be a Function, not {what}")
    if size is not None and given.size not in (None, size):
        raise ParameterError(name, f"has {given.size} coordinates, but would be given {size}")
    if size is not None:
        given.check_size(name, size)
    return given


class InPlaceFunction(Function):
    """A function whose prox is written to allocate nothing."""

    def __init_subclass__(cls) -> None:
        super().__init_subclass__()
        if "prox" in vars(cls) and "prox_into" not in vars(cls):
            raise TypeError(
                f"the solvers would pass over {cls.__name__}.prox: override prox_into, or subclass Function"
            )

    @abstractmethod
    def prox_into(self, v: Array, step: float, out: Array) -> None: ...

    def prox(self, v: Array, step: float) -> Array:
        scratch = numbers("v", v, real=not self.takes_complex)
        scratch = scratch.astype(np.result_type(scratch, 1j if self.is_complex else 1.0))
        out = np.empty_like(scratch)
        self.prox_into(scratch, step, out)
        return out


class Conjugate(InPlaceFunction):
    """The conjugate of any function, with its prox from Moreau's identity."""

    def __init__(self, function: Function) -> None:
        self.function = checked_function("function", function)
        self.is_complex, self.takes_complex = function.is_complex, function.takes_complex
        self._scratch: dict[int, Scratch] = {}
        self.has_conjugate = True
        self.has_value = function.has_conjugate
        self.size = function.size
        self.strong_convexity = function.conjugate_strong_convexity
        self.conjugate_strong_convexity = function.strong_convexity

    def value(self, x: Array) -> float:
        return self.function.conjugate_value(x)

    def prox_into(self, v: Array, step: float, out: Array) -> None:
        if v.size not in self._scratch:
            self._scratch[v.size] = Scratch(1, v.size)
        v /= step
        (copy,) = self._scratch[v.size](v.dtype)
        copy[:] = v
        self.function.prox_into(copy, 1 / step, out)
        np.subtract(v, out, out=out)
        out *= step

    def nearest(self, x: Array) -> Array:
        return self.function.conjugate_nearest(x)

    def conjugate_value(self, v: Array) -> float:
        return self.function.value(v)

    def conjugate_nearest(self, v: Array) -> Array:
        return self.function.nearest(v)

    def check_size(self, name: str, size: int) -> None:
        self.function.check_size(name, size)

    def conjugate(self) -> Function:
        return self.function
