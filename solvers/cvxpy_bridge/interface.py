"""All that touches CVXPY's interface for solvers. This module can be imported without CVXPY."""

from typing import Any, NamedTuple

import numpy as np

from ..problems.programs.cones.layout import LINEAR_KINDS, lower_bounds, placed_cones
from ..runtime.arrays import Array

_absence: ImportError | None = None
try:
    from cvxpy.constraints import SOC, ExpCone, NonNeg, PowCone3D, SvecPSD, Zero
    from cvxpy.reductions.solution import Solution, failure_solution
    from cvxpy.reductions.solvers.conic_solvers.conic_solver import ConicSolver
    from cvxpy.reductions.solvers.utilities import extract_dual_value, get_dual_values
    from cvxpy.utilities.psd_utils import TriangleKind
except ImportError as error:
    _absence, ConicSolver = error, object  # type: ignore[assignment,misc]


def require_cvxpy() -> None:
    if _absence is not None:
        advice = "install it, or saddlebench with the extra `cvxpy`"
        raise ImportError(f"from_cvxpy and CvxpySolver need CVXPY 1.9 or later; {advice}") from _absence


class Reply(NamedTuple):
    """What `invert` takes: one of CVXPY's statuses, the point, the minimised value with its constant, and statistics.

    Where the program is infeasible, y is the certificate.
    """

    status: str
    x: Array | None
    y: Array | None
    value: float
    statistics: dict[str, Any]


class Interface(ConicSolver):
    """Tells CVXPY which cones `Conic` takes and how it lays them out, and maps a point back."""

    if _absence is None:
        SUPPORTED_CONSTRAINTS = (Zero, NonNeg, SOC, SvecPSD, ExpCone, PowCone3D)  # type: ignore[assignment]
        EXP_CONE_ORDER = (0, 1, 2)  # type: ignore[assignment]
        PSD_TRIANGLE_KIND, PSD_SQRT2_SCALING = TriangleKind.LOWER, True  # type: ignore[assignment]

    def __init__(self) -> None:
        require_cvxpy()
        super().__init__()

    def name(self) -> str:
        return "SADDLEBENCH"

    def import_solver(self) -> None:
        return

    def cite(self, data: Any) -> str:
        return "@misc{saddlebench, title = {saddlebench}}"

    def supports_quad_obj(self) -> bool:
        return True

    def apply(self, problem: Any) -> tuple[Any, Any]:
        data, inverse = super().apply(problem)
        # The constant is part of the objective, whose size `error` looks at.
        return data | {"offset": float(inverse["offset"])}, inverse

    def solve_via_data(
        self, data: Any, warm_start: bool, verbose: bool, solver_opts: Any, solver_cache: Any = None
    ) -> Any:
        raise NotImplementedError

    def invert(self, solution: Reply, inverse_data: Any) -> Any:
        status, x, y, value, statistics = solution
        constraints = inverse_data[self.EQ_CONSTR] + inverse_data[self.NEQ_CONSTR]
        duals = {} if y is None else get_dual_values(y, extract_dual_value, constraints)
        if x is None:
            return failure_solution(status, statistics, duals)
        return Solution(status, value, {inverse_data[self.VAR_ID]: x}, duals, statistics)


def program_arguments(data: Any, sense: str = "min") -> tuple[str, dict[str, Any]]:
    """Return the name of the simplest problem class that holds CVXPY's data, and its arguments.

    The rows stay as they are. CVXPY has negated an objective that is to be maximised, and the sense "max" undoes that.
    """
    dims, P, b, sign = data["dims"], data.get("P"), np.asarray(data["b"], float), -1.0 if sense == "max" else 1.0
    cones = [("zero", dims.zero), ("nonnegative", dims.nonneg)]
    cones += [("second_order", rows) for rows in dims.soc] + [("semidefinite", side) for side in dims.psd]
    cones += [("exponential", 3)] * dims.exp + [("power", alpha) for alpha in dims.p3d]
    arguments = {"c": sign * data["c"], "A": data["A"], "constant": sign * data["offset"], "sense": sense}
    if P is not None and P.count_nonzero():
        arguments["P"] = sign * P
    if any(kind not in LINEAR_KINDS for kind, _ in cones):
        return "conic", arguments | {"b": b, "cones": cones}
    bounds = {"row_lower": lower_bounds(placed_cones(cones), b), "row_upper": b, "lower": None}
    return "qp" if "P" in arguments else "lp", arguments | bounds
