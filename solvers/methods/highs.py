"""The HiGHS library as an outside solver of linear programs."""

from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from ..accuracy.certificates.rays import mapped_ray
from ..core.problem import Problem
from ..problems.programs.conversion import as_program
from ..reductions.presolve import dropped_entries, pass_program
from ..run.outside import Answer, Outside
from ..run.stopping import Stop
from ..runtime import clock

_STATUSES: dict[str, Any] = {
    "kInfeasible": "infeasible",
    "kUnbounded": "unbounded",
    "kTimeLimit": "time_limit",
    "kIterationLimit": "max_iter",
}
# Limits and defaults of HiGHS's options.
_LEAST_TOL, _DEFAULT_TOL, _MOST_ITERATIONS = 1e-10, 1e-7, 2**31 - 1


@dataclass
class HiGHS(Outside):
    """HiGHS (Huangfu and Hall 2018), on any problem whose f and g are piecewise linear.

    Its seconds include writing the problem as a linear program. HiGHS drops tiny entries, also in its presolve, so its
    claim that a program is infeasible or unbounded counts only if its ray proves that of the program as given.

    Parameters
    ----------
    algorithm
        The dual simplex method, the interior-point method, or HiGHS's PDHG, which alone obeys `stop.max_iter`.
    presolve, crossover
        Whether HiGHS presolves the program, and whether `ipm` goes on to a vertex.
    """

    name = "highs"

    algorithm: Literal["simplex", "ipm", "hipdlp"] = "simplex"
    presolve: bool = True
    crossover: bool = True

    def solve(self, problem: Problem, stop: Stop) -> Answer:
        import highspy

        program, restored = as_program(problem)
        highs: Any = highspy.Highs()
        highs.silent()
        with clock.paused():
            # HiGHS's threads outlive a run, and it would refuse a later run that asks for another number of them.
            highs.resetGlobalScheduler(True)
        for name, value in self._options(stop).items():
            if highs.setOptionValue(name, value) != highspy.HighsStatus.kOk:
                raise ValueError(f"HiGHS refuses {value!r} for its option {name}")
        if not pass_program(highs, program):
            return Answer(message="it refused the program, whose numbers may be too large for it")
        highs.run()
        status, solution = highs.getModelStatus(), highs.getSolution()
        answer = Answer(status=_STATUSES.get(status.name), message=highs.modelStatusToString(status), flat=True)
        if (solution.value_valid and status.name != "kUnboundedOrInfeasible") or not program.c.size:
            # HiGHS gives y the other sign.
            y = -np.array(solution.row_dual) if solution.dual_valid else np.zeros(program.A.shape[0])
            answer.x, answer.y = restored(np.array(solution.col_value), y)
        if dropped := dropped_entries(highs, program):
            answer.message += f", after it took {dropped} of the matrix's entries for zero"
        if answer.status in ("infeasible", "unbounded"):
            with clock.paused():
                _, has_ray, ray = highs.getDualRay() if answer.status == "infeasible" else highs.getPrimalRay()
            if not has_ray:
                return Answer(message=f"it says {answer.message}, but has no proof that holds for the program as given")
            x, y = np.zeros(program.c.size), np.zeros(program.A.shape[0])
            if answer.status == "infeasible":
                answer.ray = restored(x, -np.array(ray))[1]
            else:
                answer.ray = mapped_ray(lambda z: restored(z, y)[0], x, np.array(ray))
        return answer

    def _options(self, stop: Stop) -> dict[str, Any]:
        options: dict[str, Any] = {
            "solver": self.algorithm,
            "presolve": "on" if self.presolve else "off",
            "run_crossover": "on" if self.crossover else "off",
            "threads": self.context.threads,
            "time_limit": stop.max_seconds or np.inf,
            "pdlp_iteration_limit": min(stop.max_iter, _MOST_ITERATIONS),
        }
        # A vertex is no cheaper at a looser tolerance, but is more often wrong.
        ends_at_vertex = self.algorithm == "simplex" or (self.algorithm == "ipm" and self.crossover)
        tol = max(min(stop.tol, _DEFAULT_TOL) if ends_at_vertex else stop.tol, _LEAST_TOL)
        return options if tol == _DEFAULT_TOL else options | {"kkt_tolerance": tol}
