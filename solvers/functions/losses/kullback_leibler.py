"""The fit to counts with Poisson noise."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import kl_div

from ...runtime.arrays import Array, Factors, part
from ...runtime.compiled import Loops, switch
from ...runtime.errors import ParameterError
from ...runtime.inputs import finite, non_negative, numbers
from ...runtime.parameters import Positive, checked
from ..base import Function, InPlaceFunction
from ..sizes import Sizes, variation

_loops = Loops(".loops", __package__)
# Where a count is positive, the function and its conjugate are infinite on the edge of their domains. Rounding can
# put a point there, so the argument of the logarithm is kept above this fraction.
_EDGE = 1e-16


class KullbackLeibler(InPlaceFunction):
    """weight Σ (z - b + b log(b/z)) over z = x + background >= 0: the fit to counts b with Poisson noise.

    Parameters
    ----------
    counts
        The array b, which must not be negative.
    weight, background
        A positive number, and a number or an array like the counts.
    """

    has_conjugate = is_separable = True
    takes_complex = False

    def __init__(self, counts: ArrayLike, weight: float = 1.0, background: ArrayLike = 0.0) -> None:
        b = non_negative("counts", finite("counts", numbers("counts", counts, real=True)))
        offset = finite("background", numbers("background", background, real=True))
        if not b.size:
            raise ParameterError("counts", "must not be empty")
        if offset.ndim and offset.shape not in (b.shape, (b.size,)):
            raise ParameterError("background", f"must be a number or have the shape {b.shape}, not {offset.shape}")
        self.counts = b.astype(float).reshape(-1)
        self.background: Any = offset.astype(float).reshape(-1) if offset.ndim else float(offset)
        self.weight: float = checked("weight", weight, Positive)
        self.size = b.size

    def _runs_compiled(self, *vectors: Array) -> bool:
        return switch.is_on and all(v.shape == self.counts.shape and v.dtype.kind == "f" for v in vectors)

    def value(self, x: Array) -> float:
        z = np.maximum(np.add(x, self.background, dtype=float), _EDGE * self.counts)
        return self.weight * float(kl_div(self.counts, z).sum())

    def prox_into(self, v: Array, step: Any, out: Array) -> None:
        scaled_step = step * self.weight
        if self._runs_compiled(v, out) and not np.ndim(step):
            _loops.poisson_prox(v, out, self.counts, self.background, float(scaled_step))
        else:
            out[:] = _root(v + self.background - scaled_step, scaled_step * self.counts) - self.background

    def nearest(self, x: Array) -> Array:
        return np.maximum(x, -self.background, dtype=x.dtype) if np.any(x < -self.background) else x

    def conjugate_value(self, v: Array) -> float:
        logarithms = np.log1p(np.maximum(np.divide(v, -self.weight, dtype=float), _EDGE - 1))
        return -self.weight * float(self.counts @ logarithms) - float(np.sum(v * self.background, dtype=float))

    def conjugate_prox_into(self, v: Array, step: Any, out: Array) -> None:
        if self._runs_compiled(v, out) and not np.ndim(step):
            _loops.poisson_conjugate_prox(v, out, self.counts, self.background, float(step), self.weight)
        else:
            out[:] = self.weight - _root(self.weight - v - step * self.background, step * self.weight * self.counts)

    def conjugate_nearest(self, v: Array) -> Array:
        return np.minimum(v, self.weight) if np.any(v > self.weight) else v

    def typical_sizes(self, count: int, factors: Factors) -> Sizes:
        """Return the sizes of the quadratic fit with the curvature at the mean count. Without counts it is linear."""
        if not self.counts.any():
            return Sizes(slope=self.weight).scaled(factors)
        size, curvature = variation(self.counts), self.weight / float(self.counts.mean())
        return Sizes(size, size * curvature, curvature).scaled(factors)

    def _rescaled(self, factors: Factors) -> Function:
        if np.ndim(factors):
            return super()._rescaled(factors)
        return KullbackLeibler(self.counts / factors, self.weight * factors, self.background / factors)

    def _restricted(self, coordinates: Array) -> Function:
        return KullbackLeibler(self.counts[coordinates], self.weight, part(self.background, coordinates))


def _root(p: Array, q: Array) -> Array:
    """Return the larger z with z² = pz + q, without cancellation."""
    far = (np.abs(p) + np.sqrt(p * p + 4 * q)) / 2
    return np.divide(q, far, out=far, where=p < 0)
