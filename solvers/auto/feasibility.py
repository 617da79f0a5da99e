"""The run on a problem's constraints alone, which tells an unbounded problem from an infeasible one."""

from typing import Any

import numpy as np

from ..accuracy.certificates.domains import Factor
from ..accuracy.certificates.feasibility import Constraints
from ..core.context import Context
from ..core.problem import Problem
from ..functions import Blocks, Box, Function
from ..problems.programs.lp import LP
from ..reductions.scaling.rescaling import rescaled
from ..run.stepper import Stepper
from ..runtime.arrays import Array
from .auto import Auto


class _Indicator(Function):
    """Zero on a domain that is known by its projection."""

    def __init__(self, factor: Factor) -> None:
        function = factor.function
        self._project = function.conjugate_nearest if factor.of_conjugate else function.nearest

    def value(self, x: Array) -> float:
        return 0.0

    def prox(self, v: Array, step: Any) -> Array:
        return np.array(self._project(v))

    def nearest(self, x: Array) -> Array:
        return self._project(x)


def feasibility_run(context: Context, constraints: Constraints) -> Stepper:
    """Start `auto` on the problem of the context without its objective."""
    A, dtype = context.problem.A, context.problem.x0.dtype
    f, F = ([_indicator(each) for each in side] for side in (constraints.on_x, constraints.on_rows))
    if constraints.graph.matrix is not None and all(each.as_separable() for each, _ in (*f, *F)):
        entries = constraints.graph.matrix[A.shape[1] :]
        problem: Problem = LP(np.zeros(A.shape[1]), entries, *_bounds(F), *_bounds(f))
    else:
        problem = Problem(Blocks(*f), Blocks(*F).conjugate(), A, x0=np.zeros(A.shape[1], dtype))
    posed = problem._rescaled() or rescaled(problem)
    return Stepper(Context(posed, threads=context.threads, use_kernels=context.use_kernels), Auto(), None)


def _indicator(factor: Factor) -> tuple[Function, int]:
    box = None if factor.is_complex else factor.box()
    return _Indicator(factor) if box is None else Box(*box), factor.size // (1 + factor.is_complex)


def _bounds(boxes: list[Any]) -> list[Array]:
    return [np.concatenate([np.empty(0), *(getattr(box, end) for box, _ in boxes)]) for end in ("lower", "upper")]
