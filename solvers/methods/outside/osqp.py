"""The OSQP library as an outside solver of quadratic programs."""

from dataclasses import dataclass
from typing import Any

import scipy.sparse

from ...problems.programs.cone_conversion import ConeProgram
from ...runtime.errors import Unsuitable
from .program_solver import Attempt, Call, ProgramSolver
from .standard_form import by_columns, with_bounds_as_rows

_STATUSES = {
    "primal infeasible": "infeasible",
    "dual infeasible": "unbounded",
    "maximum iterations reached": "max_iter",
    "run time limit reached": "time_limit",
}
# At its default of 1e-4, OSQP calls some feasible programs infeasible.
_RAY_TOL = 1e-9


@dataclass
class OSQP(ProgramSolver):
    """OSQP (Stellato et al. 2020), on any problem that converts to a quadratic program.

    Its seconds include the conversion. While its answer misses the stopping rule, it goes on at a lower tolerance.

    Parameters
    ----------
    polish
        Whether OSQP guesses the active rows at the end, and solves their equations.
    """

    name = "osqp"

    polish: bool = True

    def _prepared(self, program: ConeProgram) -> Call:
        import osqp

        if program.cones:
            raise Unsuitable(f"osqp takes no {program.cones[0].kind} cone; try scs or clarabel")
        A, lower, upper = with_bounds_as_rows(program)
        P, solver = by_columns(scipy.sparse.triu(program.P)), osqp.OSQP()
        settings: dict[str, Any] = {"polishing": self.polish, "eps_prim_inf": _RAY_TOL, "eps_dual_inf": _RAY_TOL}
        solver.setup(P, program.linear.c, by_columns(A), lower, upper, verbose=False, **settings)

        def call(tol: float, iterations: int, seconds: float) -> Attempt:
            solver.update_settings(eps_abs=tol, eps_rel=tol, max_iter=iterations, time_limit=seconds)
            found = solver.solve(raise_error=False)
            said = found.info.status
            x = found.dual_inf_cert if said == "dual infeasible" else found.x
            y = (found.prim_inf_cert if said == "primal infeasible" else found.y)[: program.linear.A.shape[0]]
            # OSQP says "inaccurate" when it is near a verdict at one of its limits.
            limit = "max_iter" if found.info.iter >= iterations else "time_limit"
            status = limit if said.endswith("inaccurate") else _STATUSES.get(said)
            return Attempt(x, y, found.info.iter, status, said, said == "solved")

        return call
