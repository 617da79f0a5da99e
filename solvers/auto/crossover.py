"""The exact finish of an assignment or a transport plan, as a solver of linear programs crosses over to a vertex."""

import numpy as np

from ..core.context import Context
from ..core.method import Method
from ..core.problem import Problem
from ..core.records import Measure, Point
from ..problems.matching.exact import Plan, Search
from ..problems.matching.plan import Optimum, PlanProblem
from ..runtime.arrays import inner

FIRST_TRY = 100
# At the first try, a search may do the work of so many passes over the costs, and at least what takes a few
# hundredths of a second. A share of the iterations' own work is added, so that slow ones give way sooner.
_PASSES, _LEAST_WORK, _VISIT_SHARE = 5.0, 3e6, 0.3
# At the first try, the share of all entries that may be open, or else their number for each row and column.
# The limit must grow to all of them, since no multipliers close entries that tie.
_OPEN_SHARE, _OPEN_EACH = 0.1, 16


def can_finish(problem: Problem) -> bool:
    """Tell whether the problem is a plan. A subclass with a measure of its own may mean something else by optimal."""
    return isinstance(problem, PlanProblem) and type(problem).measure is PlanProblem.measure


class Finish:
    """An optimal plan, with what the driver asks of a point."""

    def __init__(self, problem: PlanProblem, plan: Plan) -> None:
        self.problem, self.plan = problem, plan
        m, n = problem.minimised.shape
        self.sums = np.concatenate(
            [np.bincount(plan.rows, plan.amounts, m), np.bincount(plan.columns, plan.amounts, n)]
        )
        cost = inner(problem.minimised[plan.rows, plan.columns], plan.amounts)
        self.measure: Measure = problem.measure_from(cost, self.sums, plan.y, 0.0)

    def point(self) -> Point:
        x = np.zeros(self.problem.minimised.shape)
        x[self.plan.rows, self.plan.columns] = self.plan.amounts
        return Optimum(x.reshape(-1), self.plan.y, self.sums)


def try_to_finish(context: Context, method: Method, iterations: int) -> Finish | None:
    """Return the optimal plan, or None while the multipliers leave too many entries open for an exact search."""
    problem = context.problem
    assert isinstance(problem, PlanProblem)
    # The kernels can give y without spreading x out.
    y = method.multipliers() if hasattr(method, "multipliers") else method.point().y
    if not np.isfinite(y).all():
        return None
    size, growth = problem.minimised.size, iterations / FIRST_TRY
    most_open = max(_OPEN_SHARE * size, _OPEN_EACH * y.size) * growth
    search = Search(problem.minimised, problem.masses, y)
    visited = getattr(method, "visited", iterations * size)
    plan = search.run(most_open, max(_PASSES * size, _LEAST_WORK) * growth + _VISIT_SHARE * visited)
    context.matvecs += search.work / size
    return None if plan is None else Finish(problem, plan)
