"""A step size for each column and row of a linear program, fitted to the distance that it has to cover."""

import numpy as np

from ...core.context import Context
from ...runtime.arrays import Array
from ...runtime.state import Stateful

# This share of the mean distance is added to each distance, so that a coordinate at rest can move again.
_FLOOR = 0.1
_GAIN = 0.3


class Metric(Stateful):
    """tau and sigma are multiplied by the `factors` t = d / |A|'e and s = e / |A|d.

    For any positive d and e, Schur's test bounds the norm of sqrt(s) A sqrt(t) by 1. A move (dx, dy) has the squared
    length sum |A_ij| (dx_j² e_i/d_j + dy_i² d_j/e_i) in this metric, which is least at d = |dx| and e = |dy|. So d
    and e follow the distances that the coordinates cover between restarts.
    """

    unsaved = ("_moduli",)

    def __init__(self, context: Context) -> None:
        self.context = context
        moduli = abs(context.problem.A.matrix())
        self._moduli = moduli.T, moduli
        self.reset()

    def reset(self) -> None:
        self.logs = [np.zeros(size) for size in self.context.A.shape[::-1]]
        self.factors = [np.ones(size) for size in self.context.A.shape[::-1]]

    def follow(self, distances: list[Array]) -> None:
        """Move d and e towards the distances that x and y have covered. Neither may be zero throughout."""
        for logs, distance in zip(self.logs, distances, strict=True):
            logs += _GAIN * (np.log(distance * (distance.size / distance.sum()) + _FLOOR) - logs)
        sizes = [np.exp(logs) for logs in self.logs]
        sums = [moduli @ other for moduli, other in zip(self._moduli, sizes[::-1], strict=True)]
        self.factors = [own / np.where(total > 0, total, own) for own, total in zip(sizes, sums, strict=True)]
        self.context.matvecs += 2

    def lengths(self, distances: list[Array]) -> list[float]:
        return [float(np.sqrt((v * v / factors).sum())) for v, factors in zip(distances, self.factors, strict=True)]
