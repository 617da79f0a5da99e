"""Indicators of Euclidean balls, whose conjugates are norms."""

import numpy as np
from numpy.typing import ArrayLike

from ...runtime.arrays import Array, Factors, inner, norm
from ...runtime.compiled import Loops, switch
from ...runtime.errors import ParameterError
from ...runtime.inputs import finite, non_negative, numbers
from ...runtime.parameters import Size, checked
from ..base import Balls, Function, InPlaceFunction

_loops = Loops(".loops", __package__)


class Ball(InPlaceFunction):
    """Re <linear, x> on |x| <= radius. As g, it states the term radius |Ax - linear|.

    Parameters
    ----------
    radius
        One number, not negative.
    linear
        A real or complex vector, or None for zero.
    """

    has_conjugate = True

    def __init__(self, radius: float = 1.0, linear: ArrayLike | None = None) -> None:
        self.radius = _radius(radius)
        self.linear = None if linear is None else finite("linear", numbers("linear", linear)).reshape(-1)
        self.is_complex = self.linear is not None and self.linear.dtype.kind == "c"
        self.size = None if self.linear is None else self.linear.size

    def value(self, x: Array) -> float:
        return 0.0 if self.linear is None else inner(self.linear, x)

    def increase(self, x: Array, v: Array) -> float:
        return self.value(v - x)

    def prox_into(self, v: Array, step: float, out: Array) -> None:
        if switch.is_on and v.size == out.size and self.size in (None, v.size):
            _loops.ball_prox(v, float(step), out, self.radius, self.linear)
            return
        if self.linear is not None:
            v -= np.multiply(self.linear, step, out=out)
        length = norm(v)
        np.multiply(v, self.radius / length if length > self.radius else 1.0, out=out)

    def nearest(self, x: Array) -> Array:
        length = norm(x)
        return x * (self.radius / length) if length > self.radius else x

    def reach(self, x: Array) -> float:
        return self.radius + norm(x)

    def conjugate_value(self, v: Array) -> float:
        return self.radius * norm(v if self.linear is None else v - self.linear)

    def as_balls(self) -> Balls:
        return Balls(self.radius, linear=self.linear)

    def _rescaled(self, factors: Factors) -> Function:
        return Ball(self.radius / factors, None if self.linear is None else self.linear * factors)


class GroupBall(InPlaceFunction):
    """The indicator of a ball for each group of coordinates. As g, on a gradient, it states the total variation.

    Parameters
    ----------
    radius
        The greatest length of a group.
    components
        The size of a group. The groups are the columns of `x.reshape(components, -1)`.
    """

    has_conjugate = True

    def __init__(self, radius: float = 1.0, components: int = 2) -> None:
        self.radius = _radius(radius)
        self.components: int = checked("components", components, Size)

    def check_size(self, name: str, size: int) -> None:
        if size % self.components:
            raise ParameterError(name, f"cannot cut {size} coordinates into groups of {self.components} components")

    def value(self, x: Array) -> float:
        return 0.0

    def prox_into(self, v: Array, step: float, out: Array) -> None:
        groups, result = v.reshape(self.components, -1), out.reshape(self.components, -1)
        if self.radius == 0:
            out.fill(0)
        elif switch.is_on and v.size == out.size and self.components == 2:
            _loops.pairs_prox(v, out, self.radius)
        elif switch.is_on and v.size == out.size:
            _loops.groups_prox(v, out, self.radius, self.components)
        elif v.dtype.kind == "c":
            np.divide(groups, np.maximum(self._lengths(v) / self.radius, 1), out=result)
        else:
            # The first row of the result serves as scratch until it is written, last.
            divisor = result[0]
            np.einsum("ij,ij->j", groups, groups, out=divisor)
            np.sqrt(divisor, out=divisor)
            if self.radius != 1:
                divisor /= self.radius
            np.maximum(divisor, 1, out=divisor)
            for row in reversed(range(self.components)):
                np.divide(groups[row], divisor, out=result[row])

    def nearest(self, x: Array) -> Array:
        return self.prox(x, 1.0) if np.any(x) else x

    def reach(self, x: Array) -> float:
        return norm(self._lengths(x) + self.radius)

    def conjugate_value(self, v: Array) -> float:
        if switch.is_on and v.ndim == 1:
            return self.radius * float(_loops.sum_of_lengths(v, self.components))
        return self.radius * float(self._lengths(v).sum(dtype=float))

    def as_balls(self) -> Balls:
        return Balls(self.radius, self.components)

    def _rescaled(self, factors: Factors) -> Function:
        return GroupBall(self.radius / factors, self.components)

    def _lengths(self, v: Array) -> Array:
        groups = v.reshape(self.components, -1)
        return np.sqrt(np.einsum("ij,ij->j", groups.conj(), groups).real)


def _radius(given: float) -> float:
    radius = non_negative("radius", numbers("radius", given, real=True))
    if radius.size != 1:
        raise ParameterError("radius", f"must be one number, not {radius.size}")
    return float(radius.item())
