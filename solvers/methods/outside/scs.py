"""The SCS library as an outside solver of cone programs."""

from dataclasses import dataclass
from typing import Any

from ...problems.programs.cone_conversion import ConeProgram
from .program_solver import Attempt, Call, ProgramSolver
from .standard_form import standard_form

_KEYS = {"second_order": "q", "semidefinite": "s", "exponential": "ep", "power": "p"}


@dataclass
class SCS(ProgramSolver):
    """SCS (O'Donoghue 2021), on any problem that converts to a cone program.

    Its seconds include the conversion. While its answer misses the stopping rule, it goes on at a lower tolerance.
    """

    name = "scs"

    def _prepared(self, program: ConeProgram) -> Call:
        import scs

        form = standard_form(program)
        cones: dict[str, Any] = {key: [] for key in _KEYS.values()}
        for kind, parameter, _ in form.cones:
            cones[_KEYS[kind]].append(parameter)
        cones |= {"z": form.zero, "l": form.nonnegative, "ep": len(cones["ep"])}
        data = {"P": form.P if form.P.nnz else None, "A": form.A, "b": form.b, "c": program.linear.c}
        solver = scs.SCS(data, cones, verbose=False)

        def call(tol: float, iterations: int, seconds: float) -> Attempt:
            solver.update(eps_abs=tol, eps_rel=tol, max_iters=iterations, time_limit_secs=seconds)
            found = solver.solve()
            info = found["info"]
            # At a limit, SCS returns its best guess as "inaccurate".
            limit = "max_iter" if info["iter"] >= iterations else "time_limit"
            statuses = dict.fromkeys(
                (scs.SOLVED_INACCURATE, scs.INFEASIBLE_INACCURATE, scs.UNBOUNDED_INACCURATE), limit
            )
            status = (statuses | {scs.INFEASIBLE: "infeasible", scs.UNBOUNDED: "unbounded"}).get(info["status_val"])
            is_solved = info["status_val"] == scs.SOLVED
            return Attempt(found["x"], form.to_rows @ found["y"], info["iter"], status, info["status"], is_solved)

        return call
