"""Judge one run on one case: it converges, is slow, or fails. Every limit is a count of iterations."""

import functools
import math
import time
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..core.records import Status
from ..methods import PDHG, VuCondat
from ..policies import Classic
from ..run.result import Iterate, Result
from ..runtime.arrays import Array
from .cases import Case, Units
from .faults import Fault
from .rule import Rule

TOL = 1e-6
FAST, SHORT, LONG = 300, 600, 12_000
"""Iterations: within which the proven method must converge, of a first run, and of the run that confirms a failure."""
_PROGRESS = 1e-3
"""A run is slow, and has not failed, if a measure of its distance fell by this share while its length doubled."""
_SOLVED, _WRONG = 1e-5, 0.05
"""A point with a residual below the first is a solution whatever the status, and one above the second is none."""
_FAR = 300
"""A short run that ends this many times as far from the solution as its start has failed, even if it comes back."""


class Trajectory(NamedTuple):
    """A run on a case. The rows of x and y are the iterates, from the start on."""

    case: Case
    result: Result
    x: Array
    y: Array

    def offsets(self) -> tuple[Array, Array]:
        """Return x and y less the known solution, in plain units."""
        (f, g), units = self.case.sides, self.case.units
        return self.x / units.x - f.solution, self.y / units.y - g.solution

    def excursions(self) -> Array:
        """Return the distance of each iterate from the known solution, over 1 plus that of the start."""
        distances = np.linalg.norm(np.hstack(self.offsets()), axis=1)
        return distances / (1 + distances[0])


def tolerances(case: Case) -> dict[str, float]:
    """Return the options of `solve` that end a run. An optimum of 0 needs the absolute one."""
    return {"tol": TOL, "atol": float(f"{TOL * case.objective_unit:.0e}")}


class OutOfTime(Exception):
    """The search's time has run out during a run, which is then dropped without a verdict."""


def follow(rule: Rule, case: Case, iterations: int, deadline: float = math.inf) -> Trajectory:
    problem = case.problem()
    points = [(problem.primal(problem.x0).copy(), problem.dual(problem.y0).copy())]

    def keep(iteration: int, point: Iterate) -> None:
        if time.monotonic() > deadline:
            raise OutOfTime
        del points[iteration:]  # after a pilot run the count starts again
        points.append((point.x, point.y))

    result = rule.solve(problem, max_iter=iterations, callback=keep, **tolerances(case))
    x, y = map(np.array, zip(*points, strict=True))
    return Trajectory(case, result, x, y)


def proven_rule(case: Case, ratio: float | None = None, safety: float = 0.99) -> Rule:
    return Rule(VuCondat() if case.P else PDHG(), Classic(ratio, safety))


def proven_work(case: Case) -> tuple[int, float] | None:
    """Return the iterations and products of the proven method in the case's plain units, or None if it is not fast."""
    return _work(replace(case, units=Units()))


@functools.lru_cache(maxsize=4096)
def _work(case: Case, *steps: float) -> tuple[int, float] | None:
    result = proven_rule(case, *steps).solve(case.problem(), max_iter=FAST, tol=TOL, atol=tolerances(case)["atol"])
    return (result.iterations, result.matvecs) if result.status == Status.CONVERGED else None


def should_be_fast(rule: Rule, run: Trajectory) -> bool:
    """Tell whether the proven method is fast also in the rule's position: in these units, and with its first steps.

    Otherwise tiny steps or a poor tau/sigma, which are slow but safe, could not be told from a stall.
    """
    if rule.method.rescales():
        return True
    case, (tau, sigma) = run.case, (float(run.result.trace[name][0]) for name in ("tau", "sigma"))
    if not (0 < tau * sigma < math.inf and 0 < tau / sigma < math.inf):
        return _work(case) is not None
    squared_norm = float(np.linalg.norm(case.A, 2) * case.units.A) ** 2 or 1.0
    return _work(case, tau / sigma, min(tau * sigma * squared_norm, 0.99)) is not None


def failure(rule: Rule, run: Trajectory) -> Fault | None:
    """Return the way in which a run has failed, or None if it has converged or is only slow."""
    has_ended = run.result.status != Status.MAX_ITER or len(run.x) < SHORT
    if has_ended and (found := _wrong_end(run)):
        return Fault(*found, trajectory=run)
    found = (None if has_ended else _no_progress(run)) or _far_out(run)
    return Fault(*found, trajectory=run) if found and should_be_fast(rule, run) else None


def _far_out(run: Trajectory) -> tuple[str, str] | None:
    if len(run.x) <= SHORT or (excursion := run.excursions()[SHORT]) < _FAR:
        return None
    if run.case.residuals(run.x[SHORT], run.y[SHORT]) < math.sqrt(TOL):  # solutions may lie far out too
        return None
    end = "comes back" if run.result.status == Status.CONVERGED else "has not converged"
    where = f"After {SHORT} iterations the point is {excursion:,.0f} times as far out as the start"
    return "runs away", f"{where}. It {end} by iteration {run.result.iterations:,}."


def _wrong_end(run: Trajectory) -> tuple[str, str] | None:
    case, result = run.case, run.result
    if result.status == Status.DIVERGED:
        return "diverges", f"The run ends as diverged after {result.iterations:,} iterations."
    optimum, residual = case.optimum(), float(case.residuals(result.x, result.y))
    ending = f"The run ends as {result.status} after {result.iterations:,} iterations"
    if result.status in (Status.INFEASIBLE, Status.UNBOUNDED):
        return "wrong answer", f"{ending}, but the problem has the optimum {optimum:g}."
    is_off = not abs(result.objective - optimum) <= math.sqrt(TOL) * (abs(optimum) + case.objective_unit)
    if not residual <= _WRONG or (is_off and result.status == Status.CONVERGED):
        seen = f"the objective {result.objective:g} and a relative residual of {residual:.1e}"
        return "wrong answer", f"{ending}, with {seen}. The optimum is {optimum:g}."
    return None


def _no_progress(run: Trajectory) -> tuple[str, str] | None:
    """Compare the last half of a run with the quarter before it, by the peaks of three measures of its distance.

    The residual alone would not do: on a linear program it can stay constant for long while x or y travels on.
    """
    case, (x, y), count = run.case, run.offsets(), len(run.x)
    measures = np.array([case.residuals(run.x, run.y), np.linalg.norm(x, axis=1), np.linalg.norm(y, axis=1)])
    earlier, later = measures[:, count // 4 : count // 2].max(axis=1), measures[:, count // 2 :].max(axis=1)
    if later[0] < _SOLVED:
        return None
    state = f"After {count - 1:,} iterations the relative residual is still {later[0]:.1e}"
    # A distance that is already negligible beside the residual cannot show progress.
    if ((later < (1 - _PROGRESS) * earlier) & (later > _PROGRESS * later[0])).any():
        return None
    if later[1:].max() > 1.5 * earlier[1:].max():
        return "diverges", f"{state}, and the distance from the solution has grown to {later[1:].max():.1e}."
    path = np.hstack([x, y])[count // 2 :]
    travelled, covered = np.linalg.norm(np.diff(path, axis=0), axis=1).sum(), np.linalg.norm(np.ptp(path, axis=0))
    if travelled > 2 * covered > _PROGRESS * later[0]:
        return "cycles", f"{state}, and the iterates keep moving without coming closer."
    return "stalls", f"{state}, and the iterates no longer come closer."
