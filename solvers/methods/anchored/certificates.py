"""The search among a method's iterates for a proof that a linear program is infeasible or unbounded."""

from typing import Any

import numpy as np

from ...core.context import Context
from ...core.records import Outcome, Point, Status
from ...functions import Box, Function
from ...problems.programs import rays as _rays
from ...problems.programs.lp import LP
from ...runtime.arrays import Array, norm
from ...runtime.state import Stateful

# The search may do this many times the method's work. Its arithmetic is dense, so both take about the same time.
_WORK_SHARE = 4
_FIRST_LOOK, _LOOK_SPACING = 100, 1.5
_FAR = 1e4  # a dual ray is also tried without the bounds that exceed |x| by this factor


class RaySearch(Stateful):
    """A dual ray proves a program infeasible. A primal ray proves it unbounded only together with a feasible point.

    So once there is a primal ray the costs are dropped, and the method finds either that point or a dual ray.
    """

    unsaved = ("_problem",)

    def __init__(self, context: Context, problem: LP) -> None:
        self.context, self._problem = context, problem
        is_unbounded = np.isinf(best := problem.scaled.best_bounds())
        self.primal_ray: Array | None = np.sign(best) * is_unbounded if is_unbounded.any() else None
        self.dual_ray: Array | None = None
        self.work = 0.0
        self.next_look: float = _FIRST_LOOK

    def objective(self) -> Function:
        """Return the function to minimise: f, or only its bounds once there is a primal ray."""
        program = self._problem.scaled
        return self._problem.f if self.primal_ray is None else Box(program.lower, program.upper)

    def _ray_tests(self, point: Point) -> tuple[_rays.Rays, list[_rays.Rays]]:
        program, A = self._problem.scaled, self._problem.A
        duals, reach = [_rays.dual_rays(program, A.adjoint)], _FAR * norm(point.x)
        if any(((np.abs(bound) > reach) & np.isfinite(bound)).any() for bound in (program.lower, program.upper)):
            duals.append(_rays.dual_rays(program, A.adjoint, reach))
        return _rays.primal_rays(program, A.apply), duals

    def look(self, point: Point, anchor: Point, iterations: int) -> None:
        """Try the drift since the anchor, and the point itself, as rays."""
        if iterations < self.next_look:
            return
        self.next_look = _LOOK_SPACING * iterations
        primal, duals = self._ray_tests(point)
        budget = (_WORK_SHARE * 2 * iterations - self.work) / (1 + len(duals))
        for x, y in ((point.x - anchor.x, point.y - anchor.y), (point.x, point.y)):
            for dual in duals:
                if self.dual_ray is None:
                    self.dual_ray = dual.near(y, point.x, budget)
            if self.dual_ray is None and self.primal_ray is None:
                self.primal_ray = primal.near(x, point.y, budget)
        work = sum(side.work for side in (primal, *duals))
        self.work += work
        self.context.matvecs += work

    def outcome(self, point: Point) -> Outcome | None:
        if self.dual_ray is not None:
            return Outcome(Status.INFEASIBLE, "the constraints contradict each other, as `dual_ray` proves")
        if self.primal_ray is not None and self._problem.violation(point) <= _rays.TOLERANCE:
            return Outcome(Status.UNBOUNDED, "x is feasible, and the objective improves without end along `primal_ray`")
        return None

    def extras(self) -> dict[str, Any]:
        """Return the rays in the original units, each scaled to a largest entry of 1."""
        rows, columns = self._problem.scaling
        found = (("primal_ray", self.primal_ray, columns), ("dual_ray", self.dual_ray, rows))
        rays = {name: ray * factors for name, ray, factors in found if ray is not None}
        return {name: ray / np.abs(ray).max() for name, ray in rays.items()}
