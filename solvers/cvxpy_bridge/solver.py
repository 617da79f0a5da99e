"""Our methods as a solver of CVXPY."""

import inspect
import math
from typing import Any

from .. import registry
from .._solve import solve
from ..core.method import Method
from ..core.policy import Policy
from ..core.records import Status
from ..run.result import Result
from ..runtime.errors import ParameterError, suggestion
from .interface import Interface, Reply, program_arguments

_STATUSES = {
    Status.CONVERGED: "optimal",
    Status.INACCURATE: "optimal_inaccurate",
    Status.INFEASIBLE: "infeasible",
    Status.UNBOUNDED: "unbounded",
    **dict.fromkeys((Status.MAX_ITER, Status.TIME_LIMIT, Status.STOPPED, Status.INTERRUPTED), "user_limit"),
}
_OPTIONS = [name for name, each in inspect.signature(solve).parameters.items() if each.kind == each.KEYWORD_ONLY]


class CvxpySolver(Interface):
    """A solver for `cvxpy.Problem.solve`, which sets the status, the value, the variables and the duals.

    The `Result` is in `problem.solver_stats.extra_stats`. With `warm_start`, which is CVXPY's default, a solve starts
    from the last solution that an equal solver found for that problem.

    Parameters
    ----------
    method, policy, tol
        The `solver`, `policy` and `tol` of `solve`.
    **options
        Further keywords of `solve`. Those that are given to `cvxpy.Problem.solve` take precedence.

    Examples
    --------
    >>> x = cvxpy.Variable(2)
    >>> round(cvxpy.Problem(cvxpy.Minimize(cvxpy.sum_squares(x)), [x.sum() == 2]).solve(solver=CvxpySolver()), 4)
    2.0
    """

    def __init__(
        self, method: Method | str | None = None, policy: Policy | str | None = None, tol: float = 1e-6, **options: Any
    ) -> None:
        super().__init__()
        self._arguments = {"solver": method, "policy": policy, "tol": tol, **_checked(options)}

    def __eq__(self, other: object) -> bool:
        """CVXPY keeps its compiled program and the warm start only while the solver stays equal."""
        return isinstance(other, CvxpySolver) and self._key() == other._key()

    def __hash__(self) -> int:
        return hash(self._key())

    def _key(self) -> frozenset[tuple[str, Any]]:
        items = self._arguments.items()
        return frozenset((name, each if isinstance(each, str | int | float) else id(each)) for name, each in items)

    def solve_via_data(
        self, data: Any, warm_start: bool, verbose: bool, solver_opts: Any, solver_cache: Any = None
    ) -> Reply:
        from cvxpy import SolverError

        name, arguments = program_arguments(data)
        problem = registry.find("problem", name)(**arguments)
        cache = {} if solver_cache is None else solver_cache
        start = cache.get(self.name(), {}) if warm_start else {}
        if start and (start["y0"].size, start["x0"].size) != problem.A.shape:
            start = {}
        options = _checked({key: value for key, value in solver_opts.items() if key != "use_quad_obj"})
        result = solve(problem, **{"trace": False, "progress": verbose, **start, **self._arguments, **options})
        if verbose:
            print(result)
        if (status := _STATUSES.get(result.status)) is None or _is_no_answer(result, self._arguments | options):
            raise SolverError(f"saddlebench ended as {result.status}: {result.message}")
        statistics = {"solve_time": result.seconds, "num_iters": result.iterations, "solver_specific_stats": result}
        if status in ("infeasible", "unbounded"):
            farkas = result.extras.get("certificate") if status == "infeasible" else None
            return Reply(status, None, farkas, math.nan, statistics)
        if status == "optimal":
            cache[self.name()] = {"x0": result.x.copy(), "y0": result.y.copy()}
        return Reply(status, result.x, result.y, result.objective, statistics)


def _is_no_answer(result: Result, arguments: dict[str, Any]) -> bool:
    """Tell whether another library has given up with less than half the digits that were asked for."""
    is_doubted = result.status == Status.INACCURATE and result.kernel == "outside"
    return is_doubted and not result.error < math.sqrt(arguments["tol"])


def _checked(options: dict[str, Any]) -> dict[str, Any]:
    for name in options.keys() - _OPTIONS:
        raise ParameterError(name, f"is no option of CvxpySolver; {suggestion(name, _OPTIONS)}")
    return options
