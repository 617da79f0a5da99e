"""Telling, from a method's iterates, that a linear program has no solution."""

import functools
from typing import Any

import numpy as np

from ..arrays import Array
from ..context import Context
from ..functions import Box, Function
from ..problems import _rays
from ..problems.lp import LP
from ..records import Outcome, Point, Status
from ..state import Stateful

# A dense multiplication is several times cheaper than a sparse one, so this takes about as long as the method has.
_WORK_SHARE = 4
_FIRST_LOOK, _LOOK_SPACING = 100, 1.5


class RaySearch(Stateful):
    """A dual ray proves a program infeasible. A primal ray proves it unbounded only together with a feasible point.

    So once there is a primal ray the costs are dropped, and the method finds either that point or a dual ray.
    """

    unsaved = ("_problem", "_sides")

    def __init__(self, context: Context, problem: LP) -> None:
        self.context, self._problem = context, problem
        endless = np.isinf(best := problem.scaled.best_bounds())
        self.primal_ray: Array | None = np.sign(best) * endless if endless.any() else None
        self.dual_ray: Array | None = None
        self.work = 0.0
        self.next_look: float = _FIRST_LOOK

    def objective(self) -> Function:
        """What the method should minimise in the place of f."""
        program = self._problem.scaled
        return self._problem.f if self.primal_ray is None else Box(program.lower, program.upper)

    @functools.cached_property
    def _sides(self) -> tuple[_rays.Rays, _rays.Rays]:
        program, A = self._problem.scaled, self._problem.A
        return _rays.primal_rays(program, A.apply), _rays.dual_rays(program, A.adjoint)

    def look(self, point: Point, anchor: Point, iterations: int) -> None:
        """Try the drift since the anchor, and the point itself, as rays."""
        if iterations < self.next_look:
            return
        self.next_look = _LOOK_SPACING * iterations
        primal, dual = self._sides
        primal.work = dual.work = 0.0
        budget = _WORK_SHARE * 2 * iterations - self.work
        for x, y in ((point.x - anchor.x, point.y - anchor.y), (point.x, point.y)):
            if self.dual_ray is None:
                self.dual_ray = dual.near(y, point.x, budget / 2)
            if self.dual_ray is None and self.primal_ray is None:
                self.primal_ray = primal.near(x, point.y, budget / 2)
        self.work += primal.work + dual.work
        self.context.matvecs += primal.work + dual.work

    def outcome(self, point: Point) -> Outcome | None:
        if self.dual_ray is not None:
            return Outcome(Status.INFEASIBLE, "the constraints contradict each other, as `dual_ray` proves")
        if self.primal_ray is not None and self._problem.violation(point) <= _rays.TOLERANCE:
            return Outcome(Status.UNBOUNDED, "x is feasible, and the objective improves without end along `primal_ray`")
        return None

    def extras(self) -> dict[str, Any]:
        """The rays in the original units, with largest entry 1."""
        rows, columns = self._problem.scaling
        found = (("primal_ray", self.primal_ray, columns), ("dual_ray", self.dual_ray, rows))
        rays = {name: ray * factors for name, ray, factors in found if ray is not None}
        return {name: ray / np.abs(ray).max() for name, ray in rays.items()}
