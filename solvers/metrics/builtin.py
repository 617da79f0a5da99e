"""The distance to a reference solution, the suboptimality, and the error of the ergodic average."""

import functools
from collections.abc import Callable

import numpy as np

from ..core.problem import Problem
from ..run.result import Measured
from ..runtime.errors import Unsuitable


def distance(problem: Problem, point: Measured, reference: Measured, relative: bool = True) -> float:
    """The 2-norm of x - x*, for the reference solution x*. It tends to 0 only where the solution is unique.

    Parameters
    ----------
    relative
        Divide by the norm of x*, unless that is 0.

    Examples
    --------
    >>> solve(problem, "pdhg", metrics=["distance"]).trace["distance"]
    """
    if reference.x is None:
        raise Unsuitable("distance needs the x of the reference, which has none")
    size = np.linalg.norm(np.ravel(reference.x)) if relative else 1.0
    return float(np.linalg.norm(np.ravel(point.x - reference.x)) / (size or 1.0))


def suboptimality(problem: Problem, point: Measured, reference: Measured, relative: bool = True) -> float:
    """The absolute difference between the objective and that of the reference. It ignores violated constraints.

    Parameters
    ----------
    relative
        Divide by the absolute value of the reference's objective, unless that is 0.
    """
    if np.isnan(reference.objective):
        raise Unsuitable("suboptimality needs the objective of the reference, which has none")
    return abs(point.objective - reference.objective) / ((abs(reference.objective) if relative else 1.0) or 1.0)


def ergodic_error(problem: Problem, point: Measured) -> float:
    """The `error` of the mean of all iterates so far, which is the point that the O(1/k) theorems bound."""
    return point.error


ergodic_error.average = True  # type: ignore[attr-defined]


def averaged(metric: Callable[..., float]) -> Callable[..., float]:
    """Return the same metric, taken at the mean of the iterates 1 to k in place of iterate k.

    Examples
    --------
    >>> solve(problem, "pdhg", metrics={"ergodic_distance": metrics.averaged(metrics.distance)})
    """
    twin = functools.partial(metric)
    vars(twin).update(average=True, __name__=f"ergodic_{getattr(metric, '__name__', 'metric')}")
    return twin
