"""The golden ratio primal-dual algorithm, with constant steps or a line search."""

import math
from dataclasses import dataclass
from typing import Annotated, Any

from ..core.context import Context
from ..core.records import Move, Need, Steps
from ..runtime.parameters import OpenFraction, Range
from ..runtime.vectors.updates import approach, moved
from .iterates import KeepsProducts
from .line_search import Limits, first_norm
from .moves import Side

_GOLDEN = (1 + math.sqrt(5)) / 2
# At the golden ratio a searched step could never grow.
_SEARCHING_PSI = 1.5
_SAFETY = 0.99


@dataclass
class GoldenRatio(KeepsProducts):
    """The primal step starts from a running average, and nothing is extrapolated (Chang and Yang 2021).

        z+ = ((psi - 1) x + z) / psi
        x+ = prox(tau f)(z+ - tau A'y)
        y+ = prox(sigma g)(y + sigma A x+)

    Parameters
    ----------
    line_search
        Search for the steps (Chang, Yang and Zhang 2022), so that the policy sets only the first ones and tau/sigma.
    psi
        It converges when tau sigma |A|² < psi. The default is the golden ratio, or 1.5 with a line search.
    shrink
        The factor on a rejected step. Each trial costs one product with A'.
    """

    name = "golden_ratio"

    line_search: bool = False
    psi: Annotated[float, Range(above=1, at_most=_GOLDEN)] | None = None
    shrink: OpenFraction = 0.7

    def _psi(self) -> float:
        return self.psi or (_SEARCHING_PSI if self.line_search else _GOLDEN)

    def proven_steps(self, context: Context, ratio: float, share: float) -> Steps:
        if not self.line_search:
            return super().proven_steps(context, ratio, share * self._psi())
        root = math.sqrt(self._psi()) / self.first_norm
        return Steps(root, root).traded(math.sqrt(ratio))

    def start(self, context: Context) -> None:
        super().start(context)
        self.z, self.steps, self.rejected = self.x.copy(), Steps(math.nan, math.nan), 0
        self.first_norm = first_norm(context) if self.line_search else math.nan
        self.length: float | None = None  # sqrt(tau sigma), once the line search has set it

    def step(self, steps: Steps) -> None:
        problem, A, u, v, psi = self.context.problem, self.context.A, self._u, self._v, self._psi()
        if self.length is not None:
            steps = steps.scaled(self.length / math.sqrt(steps.tau * steps.sigma))
        tau, sigma, _ = steps
        self._carry_over()

        approach(self.z, 1 - 1 / psi, self.old_x, u)
        problem.f.prox_into(moved(u, self.z, -tau, self.old_ATy), tau, self.x)
        A.apply(self.x, self.Ax)

        limits, length = Limits.around(1 / self.first_norm), math.sqrt(tau * sigma)
        growth = min((1 + psi) / psi**2, limits.ceiling / length) if self.line_search else 1.0
        while True:
            problem.g.prox_into(moved(v, self.old_y, growth * sigma, self.Ax), growth * sigma, self.y)
            A.adjoint(self.y, self.ATy)
            if not self.line_search:
                break
            self.length = growth * length
            dy2, ATdy2 = self._dual_changes()
            # The test pairs the old tau with the new sigma.
            if not tau * growth * sigma * ATdy2 > _SAFETY**2 * psi * dy2 or self.length < limits.floor:
                break
            growth *= self.shrink
            self.rejected += 1
        self.steps = Steps(tau, growth * sigma)

    def move(self, needs: Need) -> Move:
        primal = Side(self.x, self.old_x, self.ATy, self.old_ATy, 1, self.steps.tau)
        dual = Side(self.y, self.old_y, self.Ax, self.old_Ax, 0, self.steps.sigma)
        move = self._measured(primal, dual, needs & ~Need.RESIDUALS)
        if Need.RESIDUALS in needs:
            from_average = self._measured(primal._replace(old=self.z), dual, Need.RESIDUALS)
            move.primal_residual, move.dual_residual = from_average.primal_residual, from_average.dual_residual
        return move

    def energy(self, steps: Steps, move: Move) -> float:
        return move.dx2 / steps.tau + move.dy2 / steps.sigma

    def columns(self) -> dict[str, float]:
        return {} if self.length is None else {"tau": self.steps.tau, "sigma": self.steps.sigma}

    def extras(self) -> dict[str, Any]:
        return {"rejected_steps": self.rejected} if self.line_search else {}
