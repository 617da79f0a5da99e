"""The Clarabel library as an outside solver of cone programs."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ...problems.programs.cone_conversion import ConeProgram
from .program_solver import Attempt, Call, ProgramSolver
from .standard_form import standard_form

_STATUSES = {
    "PrimalInfeasible": "infeasible",
    "DualInfeasible": "unbounded",
    "MaxIterations": "max_iter",
    "MaxTime": "time_limit",
}
_DEFAULT_TOL = 1e-8


@dataclass
class Clarabel(ProgramSolver):
    """The interior-point solver Clarabel (Goulart and Chen 2024), on any problem that converts to a cone program.

    Its seconds include the conversion. It cannot go on from an answer, and its last digits are cheap, so it starts at
    its default tolerance of 1e-8 or below. If its answer misses the stopping rule, it starts again at a lower one.

    Parameters
    ----------
    decompose
        Whether Clarabel splits a sparse semidefinite cone into smaller ones.
    """

    name = "clarabel"

    decompose: bool = True

    def _first_tol(self, tol: float) -> float:
        return min(tol, _DEFAULT_TOL)

    def _prepared(self, program: ConeProgram) -> Call:
        import clarabel

        library: Any = clarabel
        form = standard_form(program, triangles_by_rows=True)
        kinds = {
            "second_order": library.SecondOrderConeT,
            "semidefinite": library.PSDTriangleConeT,
            "exponential": lambda _: library.ExponentialConeT(),
            "power": library.PowerConeT,
        }
        cones = [library.ZeroConeT(form.zero), library.NonnegativeConeT(form.nonnegative)]
        cones += [kinds[kind](parameter) for kind, parameter, _ in form.cones]

        def call(tol: float, iterations: int, seconds: float) -> Attempt:
            settings = library.DefaultSettings()
            settings.verbose, settings.max_threads = False, self.context.threads
            settings.tol_gap_abs = settings.tol_gap_rel = settings.tol_feas = tol
            settings.max_iter, settings.time_limit = iterations, seconds
            settings.chordal_decomposition_enable = self.decompose
            found = library.DefaultSolver(form.P, program.linear.c, form.A, form.b, cones, settings).solve()
            said, y = str(found.status), form.to_rows @ np.array(found.z)
            status = _STATUSES.get(said)
            if said.startswith("Almost"):  # Clarabel says so at its limits too
                status = "max_iter" if found.iterations >= iterations else None
                status = "time_limit" if found.solve_time >= seconds else status
            return Attempt(np.array(found.x), y, found.iterations, status, said, said == "Solved")

        return call
