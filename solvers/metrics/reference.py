"""The reference solution that metrics compare with: computed to high accuracy, or given by the user."""

import functools
import math
from collections import deque
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..core.problem import Problem
from ..core.records import Status
from ..core.starts import checked_start
from ..run.result import Iterate, Measured, Result
from ..runtime.errors import ParameterError, Unsuitable
from ..runtime.parameters import Parameters, Positive, Size, checked
from .choice import Metric, needs_reference

PARTS = ("x", "y", "objective")
_LONGER, _ROUNDING = 3, 1e-14


@dataclass
class Accuracy(Parameters):
    """The `error` to which a reference is computed, and the iterations that this may take."""

    tol: Positive = 1e-10
    max_iter: Size = 1_000_000


def computed(solve: Callable[..., Result], problem: Problem, accuracy: Accuracy, **options: Any) -> Result | Measured:
    """Solve with `auto`, and else with HiGHS. No clock or seed enters, so every run gets the same reference.

    Raises
    ------
    Unsuitable
        If neither reaches the accuracy.
    """
    settings: dict[str, Any] = {"tol": accuracy.tol, "max_iter": accuracy.max_iter, "trace": False, **options}
    result = solve(problem, "auto", **settings)
    if result.status == Status.INTERRUPTED:
        raise KeyboardInterrupt
    if result.status in (Status.MAX_ITER, Status.INACCURATE):
        with suppress(Unsuitable):
            if (exact := solve(problem, "highs", **settings)).status == Status.CONVERGED:
                return exact
    if result.status != Status.CONVERGED:
        raise Unsuitable(
            f"there is no reference solution with an error below {accuracy.tol:g}, since its solve ended as "
            f"{result.status} at {result.error:.1e} after {result.iterations} iterations"
        )
    # Near a smooth minimum `error` is the square of the distance, so 1e-10 leaves x wrong in its fifth digit. Under
    # linear convergence, three times the iterations cube that. `auto` would return the point with the least `error`,
    # which is then only rounding, so we take the last one.
    seen: deque[Measured] = deque(maxlen=1)

    def last(problem: Problem, point: Measured) -> float:
        seen.append(point)
        return 0.0

    settings |= {"tol": 0.0, "max_iter": _LONGER * result.iterations}
    longer = solve(problem, "auto", **settings, metrics=[last])
    if longer.status == Status.INTERRUPTED:
        raise KeyboardInterrupt
    return seen[0] if seen[0].error <= max(result.error, _ROUNDING) else result


def checked_reference(problem: Problem, given: Any) -> Measured:
    """Return a read-only reference from a result, an array x, or a mapping with any of x, y and objective."""
    if isinstance(given, Iterate):
        given = {name: getattr(given, name, None) for name in PARTS}
    parts = dict(given) if isinstance(given, Mapping) else {"x": given}
    if not parts or not parts.keys() <= set(PARTS):
        raise ParameterError("reference", f"must hold x, y or objective, not {', '.join(map(str, parts)) or 'nothing'}")
    arrays: dict[str, Any] = {"x": None, "y": None}
    for name, like in (("x", problem.primal(problem.x0)), ("y", problem.dual(problem.y0))):
        if parts.get(name) is not None:
            arrays[name] = checked_start(f"reference {name}", parts[name], like).reshape(like.shape).copy()
            arrays[name].flags.writeable = False
    objective = parts.get("objective")
    objective = math.nan if objective is None else checked("reference objective", np.asarray(objective)[()], float)
    values = {} if arrays["x"] is None else problem._values(arrays["x"])
    duals = {} if arrays["x"] is None or arrays["y"] is None else problem._duals(arrays["x"], arrays["y"])
    return Measured(**arrays, objective=objective, error=math.nan, _values=values, _duals=duals)


def with_reference(metrics: Mapping[str, Metric], reference: Measured) -> dict[str, Metric]:
    """Return the metrics as functions of the problem and the point alone."""
    bound = dict(metrics)
    for name, metric in metrics.items():
        if needs_reference(metric):
            bound[name] = functools.partial(metric, reference=reference)
            vars(bound[name])["average"] = getattr(metric, "average", False)
    return bound
