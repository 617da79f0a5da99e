"""ADMM with an exact minimisation over each block."""

import math
from dataclasses import dataclass

from .base import Alternating
from .subproblems import subproblem


@dataclass
class ADMM(Alternating):
    """The alternating direction method of multipliers, which minimises over each block in turn.

    Parameters
    ----------
    rho
        The penalty. The default is that of `PreconditionedADMM`, with a typical singular value of K in place of |K|.
    inner_tol, inner_max_iter
        A minimisation without a closed form stops at this share of its first move, or after so many iterations.
    """

    name = "admm"

    def prepare(self) -> float:
        self._first = subproblem(self.context, self.form.first_block(), self.inner_tol, self.inner_max_iter)
        return self.rho or 1 / (self.form.typical_norm() * math.sqrt(self.context.ratio(None)))

    def primal_step(self) -> None:
        s = 1 / self.penalty
        self.Kx = self._first.solve(self.Kx - s * self.ybar, s, self.x)
