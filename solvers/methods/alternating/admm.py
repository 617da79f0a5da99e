import math
from dataclasses import dataclass

from .base import Alternating
from .subproblems import subproblem


@dataclass
class ADMM(Alternating):
    """The alternating direction method of multipliers, which minimises over each block in turn.

    The minimisation over x involves K. Unless it has a closed form, an inner solver does it, and its products count.
    The default rho is that of `preconditioned_admm`, with K's typical singular value in place of its largest.
    """

    name = "admm"

    def prepare(self) -> float:
        self._first = subproblem(self.context, self.form.first_block(), self.inner_tol, self.inner_max_iter)
        return self.rho or 1 / (self.form.typical_norm() * math.sqrt(self.context.ratio(None)))

    def primal_step(self) -> None:
        s = 1 / self.penalty
        self.Kx = self._first.solve(self.Kx - s * self.ahead, s, self.x)

    def columns(self) -> dict[str, float]:
        return {"tau": math.nan, "sigma": self.penalty}
