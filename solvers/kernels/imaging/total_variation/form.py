"""Recognises a separable f plus total variation, whoever built the problem. It does not import Numba."""

from typing import NamedTuple

import numpy as np

from ....core.method import Method
from ....core.problem import Problem
from ....functions import Blocks, Function, GroupBall, Separable
from ....operators import Identity, Stacked
from ....operators.grids.gradient import Gradient
from ....problems import TVL1
from ....runtime.arrays import Array
from ...plain_pdhg import plain_pdhg

QUADRATIC, GENERAL, DUALISED = range(3)
"""f is a plain quadratic; f has any `Terms`; f is zero, and a box with a slope is the last part of g."""


class Terms(NamedTuple):
    """A `Separable` in which only `centre` and `linear` vary between pixels."""

    centre: Array
    linear: Array
    quadratic: float
    left: float
    right: float
    lower: float
    upper: float


class Form(NamedTuple):
    channels: int
    height: int
    width: int
    kinds: int
    """x, two components of y, and perhaps the multiplier of a dualised term."""
    coupled: bool
    """Whether several channels share one length."""
    radius: float
    variant: int
    f: Terms
    dualised: Terms


def fit(problem: Problem, method: Method) -> Method | None:
    fused = plain_pdhg(method)
    form = None if fused is None else _form(problem)
    if fused is None or form is None:
        return None
    judge = problem if form.kinds == 3 and type(problem).measure is Problem.measure else None
    if isinstance(problem, TVL1) and type(problem).measure is TVL1.measure:
        judge = problem._bounded
    from .kernel import TotalVariationKernel

    gap_of = None if judge is None else _terms(judge.f, form[:3], problem.x0.dtype)
    return TotalVariationKernel(fused, form, judge or problem, gap_of)


def has_zero_edges(field: Array, grid: tuple[int, int, int]) -> bool:
    """Whether the entries that the gradient never touches are zero, as the kernels assume."""
    down, across = field.reshape(2, *grid)
    return not (down[:, -1].any() or across[..., -1].any())


def _form(problem: Problem) -> Form | None:
    gradient, ball, dualised = problem.A, problem.g, None
    if type(gradient) is Stacked and type(ball) is Blocks and len(gradient.parts) == len(ball.parts) == 2:
        (gradient, identity), ((ball, _), (dualised, span)) = gradient.parts, ball.parts
        if type(identity) is not Identity or identity.scale != 1 or span.start != gradient.shape[0]:
            return None
    if type(gradient) is not Gradient or type(ball) is not GroupBall or problem.h is not None:
        return None
    grid, dtype = gradient.grid, problem.x0.dtype
    if dtype not in (np.float64, np.float32) or problem.y0.dtype != dtype:
        return None
    if ball.components not in (2, 2 * grid[0]) or not 0 < ball.radius < np.inf:
        return None
    f = _terms(problem.f, grid, dtype)
    box = f if dualised is None else _terms(dualised, grid, dtype)
    if f is None or box is None or not has_zero_edges(problem.y0[: gradient.shape[0]], grid):
        return None
    is_quadratic = (f.left, f.right, f.lower, f.upper) == (0, 0, -np.inf, np.inf) and not f.linear.any()
    kinds, variant = 3, QUADRATIC if is_quadratic else GENERAL
    if dualised is not None:
        if not is_quadratic or f.quadratic or box.quadratic or box.left or box.right:
            return None
        kinds, variant = 4, DUALISED
    return Form(*grid, kinds, ball.components > 2, float(ball.radius), variant, f, box)


def _terms(function: Function, grid: tuple[int, ...], dtype: np.dtype) -> Terms | None:
    # A user's subclass may have changed the prox.
    if not isinstance(function, Separable) or type(function).__module__ != Separable.__module__:
        return None
    scalars = [getattr(function, name) for name in Terms._fields[2:]]
    varying = [function.centre, function.linear]
    if any(map(np.ndim, scalars)) or any(map(np.iscomplexobj, varying)) or np.isinf(scalars[1:3]).any():
        return None
    centre, linear = (
        np.require(each.reshape(grid), dtype, ("C", "W"))
        if np.ndim(each)
        else np.full((grid[0], 1, grid[2]), each, dtype)
        for each in varying
    )
    return Terms(centre, linear, *map(float, scalars))
