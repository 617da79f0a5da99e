import math
from dataclasses import dataclass
from typing import Annotated, Any

import numpy as np

from ..core.context import Context
from ..core.method import Method
from ..core.records import Move, Need, Point, Steps
from ..runtime.parameters import OpenFraction, Range
from ..runtime.vectors.updates import approach, moved, squared_distance
from .carrying import carried
from .line_search import Limits, first_norm
from .moves import Side, measured_move

_GOLDEN = (1 + math.sqrt(5)) / 2
# At the golden ratio a searched step could never grow.
_SEARCHING_PSI = 1.5
_SAFETY = 0.99


@dataclass
class GoldenRatio(Method):
    """The primal step starts from a running average, and nothing is extrapolated (Chang and Yang 2021).

    z+ = ((psi - 1) x + z) / psi
    x+ = prox(tau f)(z+ - tau A'y)
    y+ = prox(sigma g)(y + sigma A x+)

    It converges when tau sigma |A|² < psi. With `line_search` (Chang, Yang and Zhang 2022) it needs no |A|, and takes
    from the policy only the first steps and tau/sigma. A trial costs one product with A'.
    """

    name = "golden_ratio"
    offers = Need.ALL
    unsaved = ("_u", "_v", "_w")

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
        self.Ax, self.ATy = context._first_products(self.x, self.y)
        self.old_x, self.old_y, self.old_Ax, self.old_ATy = (v.copy() for v in (self.x, self.y, self.Ax, self.ATy))
        self.z, self.steps = self.x.copy(), Steps(math.nan, math.nan)
        self._u, self._v, self._w = np.empty_like(self.x), np.empty_like(self.y), np.empty_like(self.y)
        self.first_norm = first_norm(context) if self.line_search else math.nan
        self.length: float | None = None
        """sqrt(tau sigma), once it has been searched for."""
        self.rejected = 0

    def step(self, steps: Steps) -> None:
        problem, A, u, v, psi = self.context.problem, self.context.A, self._u, self._v, self._psi()
        if self.length is not None:
            steps = steps.scaled(self.length / math.sqrt(steps.tau * steps.sigma))
        tau, sigma, _ = steps
        self.x, self.old_x = carried(self.x, self.old_x)
        self.y, self.old_y = carried(self.y, self.old_y)
        self.Ax, self.old_Ax = carried(self.Ax, self.old_Ax)
        self.ATy, self.old_ATy = carried(self.ATy, self.old_ATy)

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
            dy2, ATdy2 = squared_distance(self.y, self.old_y, v), squared_distance(self.ATy, self.old_ATy, u)
            # The test pairs the old tau with the new sigma.
            if not tau * growth * sigma * ATdy2 > _SAFETY**2 * psi * dy2 or self.length < limits.floor:
                break
            growth *= self.shrink
            self.rejected += 1
        self.steps = Steps(tau, growth * sigma)

    def move(self, needs: Need) -> Move:
        scratch = self._u, self._v, self._w
        primal = Side(self.x, self.old_x, self.ATy, self.old_ATy, 1, self.steps.tau)
        dual = Side(self.y, self.old_y, self.Ax, self.old_Ax, 0, self.steps.sigma)
        move = measured_move(primal, dual, needs & ~Need.RESIDUALS, scratch)
        if Need.RESIDUALS in needs:
            from_average = measured_move(primal._replace(old=self.z), dual, Need.RESIDUALS, scratch)
            move.primal_residual, move.dual_residual = from_average.primal_residual, from_average.dual_residual
        return move

    def energy(self, steps: Steps, move: Move) -> float:
        return move.dx2 / steps.tau + move.dy2 / steps.sigma

    def point(self) -> Point:
        return Point(self.x, self.y, self.Ax, self.ATy)

    def columns(self) -> dict[str, float]:
        return {} if self.length is None else {"tau": self.steps.tau, "sigma": self.steps.sigma}

    def extras(self) -> dict[str, Any]:
        return {"rejected_steps": self.rejected} if self.line_search else {}
