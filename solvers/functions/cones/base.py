"""What the indicators of all cones share, and the dual of a cone."""

from abc import abstractmethod
from collections.abc import Sequence
from typing import Any

import numpy as np

from ...runtime.arrays import Array, Factors
from ...runtime.errors import ParameterError
from ..base import Function, InPlaceFunction
from ..sizes import Sizes


class Cones(InPlaceFunction):
    """The indicator of a product of closed convex cones, each on consecutive coordinates.

    Its prox is the projection, whatever the step. Its conjugate is the indicator of the polar cone, which is minus the
    dual cone.
    """

    has_conjugate = True
    takes_complex = False
    size: int

    def __init__(self, lengths: Array) -> None:
        self.lengths, self.size = lengths, int(lengths.sum())
        """The number of coordinates of each cone, and of all."""

    @abstractmethod
    def project(self, v: Array) -> Array:
        """Return the nearest point of the cones as a new array. A point inside them is returned without rounding."""

    def project_polar(self, v: Array) -> Array:
        """Return the nearest point of the polar cones, by default through Moreau's decomposition."""
        return v - self.project(v)  # type: ignore[no-any-return]

    def dual(self) -> "Cones":
        """Return the indicator of the dual cones: the y with <y, x> >= 0 for every x in these."""
        return _DualCones(self)

    def value(self, x: Array) -> float:
        return 0.0

    def prox_into(self, v: Array, step: Any, out: Array) -> None:
        out[:] = self.project(v)

    def nearest(self, x: Array) -> Array:
        return self.project(x) if x.any() else x

    def conjugate_value(self, v: Array) -> float:
        return 0.0

    def conjugate_prox_into(self, v: Array, step: Any, out: Array) -> None:
        out[:] = self.project_polar(v)

    def conjugate_nearest(self, v: Array) -> Array:
        return self.project_polar(v) if v.any() else v

    def coupled_groups(self, size: int) -> Array:
        return np.repeat(np.arange(self.lengths.size), self.lengths)

    def typical_sizes(self, count: int, factors: Factors) -> Sizes:
        return Sizes()

    def _rescaled(self, factors: Factors) -> Function:
        return self


class SelfDualCones(Cones):
    """Cones that equal their duals, so that the polar projection needs no subtraction."""

    def project_polar(self, v: Array) -> Array:
        return -self.project(-v)

    def dual(self) -> Cones:
        return self


class _DualCones(Cones):
    def __init__(self, cones: Cones) -> None:
        super().__init__(cones.lengths)
        self._cones = cones

    def project(self, v: Array) -> Array:
        return -self._cones.project_polar(-v)

    def project_polar(self, v: Array) -> Array:
        return -self._cones.project(-v)

    def dual(self) -> Cones:
        return self._cones


def checked_sizes(name: str, given: int | Sequence[int] | Array) -> Array:
    """Return one positive whole number, or several, as a vector."""
    sizes = np.atleast_1d(given)
    if sizes.ndim != 1 or not sizes.size or sizes.dtype.kind not in "iu" or sizes.min() < 1:
        raise ParameterError(name, f"must be one or more positive whole numbers, not {given!r}")
    return sizes.astype(np.int64)
