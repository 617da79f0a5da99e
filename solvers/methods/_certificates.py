"""Telling, from a method's iterates, that a linear program has no solution."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, cast

from ..arrays import Array
from ..context import Context
from ..functions import Box, Function
from ..problems.lp import LP
from ..records import Outcome, Point, Status


@dataclass
class RaySearch:
    """A dual ray proves a program infeasible. A primal ray proves it unbounded only together with a feasible point.

    So once there is a primal ray the costs are dropped, and the method finds either that point or a dual ray.
    """

    primal_ray: Array | None = None
    dual_ray: Array | None = None

    def objective(self, f: Function) -> Function:
        """What the method should minimise in the place of f."""
        return f if self.primal_ray is None else Box(cast(Box, f).lower, cast(Box, f).upper)

    def look(self, context: Context, point: Point, directions: Iterable[Point]) -> Outcome | None:
        problem = cast(LP, context.problem)
        for direction in directions:
            self.dual_ray = problem.dual_ray(direction, point, context.A)
            if self.dual_ray is not None:
                return Outcome(Status.INFEASIBLE, "the constraints contradict each other, as `dual_ray` proves")
            if self.primal_ray is None:
                self.primal_ray = problem.primal_ray(direction, point, context.A)
        if self.primal_ray is not None and problem.is_feasible(point):
            return Outcome(Status.UNBOUNDED, "x is feasible, and the objective improves without end along `primal_ray`")
        return None

    def extras(self) -> dict[str, Any]:
        return {name: ray for name, ray in vars(self).items() if ray is not None}
