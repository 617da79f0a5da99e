"""What the randomised methods `pure_cd` and `spdhg` share, and what a policy may ask of them."""

from abc import abstractmethod
from dataclasses import dataclass

import numpy as np

from ...core.method import Method
from ...core.records import Move, Need, Steps
from ...operators import Operator
from ...runtime.arrays import Array, norm

# The methods keep their product with A by increments, whose rounding errors would add up.
EPOCHS_BETWEEN_REFRESHES = 100
_FROM_DIFFERENCES = Need.NORMS | Need.LARGEST


@dataclass
class CoordinateMethod(Method):
    """An iteration is an epoch of random updates, so one move says little about the rate or the residuals."""

    steps_on_whole_operator = False

    @abstractmethod
    def _residuals(self, A: Operator) -> tuple[Array, Array]:
        """Return the primal and dual residuals after the last epoch, using the products of this A."""

    def residual_lengths(self) -> tuple[float, float]:
        """Return the 2-norms of the primal and dual residuals after the last epoch. Their cost counts as work."""
        primal, dual = self._residuals(self.context.A)
        return norm(primal), norm(dual)

    def advance(self, steps: Steps, count: int, needs: Need) -> int:
        for done in range(1, count + 1):
            if done == count:
                point = self.point() if needs & _FROM_DIFFERENCES else None
                self._before = point and (point.x.copy(), point.y.copy())
            self.step(steps)
            if self.outcome is not None:
                return done
        return count

    def move(self, needs: Need) -> Move:
        move = super().move(needs & _FROM_DIFFERENCES)
        if Need.RESIDUALS in needs:
            residuals = self._residuals(self.context.problem.A)
            move.primal_residual, move.dual_residual = (float(np.abs(each).sum()) for each in residuals)
        return move
