"""Evaluate a run's metrics at its iterate, or at the mean of its iterates. All of it counts as measuring."""

import numbers
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from ..core.method import Method
from ..core.problem import Problem
from ..core.records import Measure, Point
from ..runtime.arrays import Array
from ..runtime.state import Stateful
from .result import Measured


class Meters(Stateful):
    """The metrics of one run. One whose attribute `average` is true gets the mean of the iterates 1 to k."""

    unsaved = ("_metrics", "_given")

    def __init__(self, metrics: Mapping[str, Callable[..., float]], given: Problem) -> None:
        self._metrics, self._given = metrics, given
        self.averages = any(getattr(metric, "average", False) for metric in metrics.values())
        self._sums: list[Array] = []
        self._count = 0

    def add_iterate(self, point: Point) -> None:
        if not self._count:
            self._sums = [np.zeros(each.shape, np.result_type(each, float)) for each in (point.x, point.y)]
        self._sums[0] += point.x
        self._sums[1] += point.y
        self._count += 1

    def values(self, method: Method, measure: Measure, reported: Callable[..., dict[str, Any]]) -> dict[str, float]:
        """Return each metric by name. `reported` gives a point's fields in the user's shapes and units."""
        values = {}
        for name, metric in self._metrics.items():
            point, own = method.point(), measure
            if self._count and getattr(metric, "average", False):
                problem = method.context.problem
                x, y = (total / self._count for total in self._sums)
                # Rounding can put the mean just outside the domains of f and g.
                point = Point(problem.f.nearest(x.astype(point.x.dtype)), problem.g.nearest(y.astype(point.y.dtype)))
                own = problem.measure(point)
            seen = Measured(**reported(point, copies=True), objective=float(own.objective), error=float(own.error))
            values[name] = as_number(name, metric(self._given, seen))
        return values


def as_number(name: str, value: Any) -> float:
    if not isinstance(number := value[()] if isinstance(value, np.ndarray) else value, numbers.Real):
        raise TypeError(f"the metric {name} must return one real number, not {type(value).__name__}")
    return float(number)
