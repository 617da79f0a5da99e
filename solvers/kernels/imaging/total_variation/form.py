"""Recognise a separable f plus total variation from what the parts declare, and collect their coefficients."""

from typing import NamedTuple

import numpy as np

from ....core.problem import Problem
from ....functions.base import Function, real_coefficients
from ....operators.composed.stacked import stacked_parts
from ....operators.matrix import is_scalar
from ....runtime.arrays import Array

QUADRATIC, GENERAL, DUALISED = range(3)
"""The variants: f is a plain quadratic; f is any `Terms`; f is zero, and g ends in a box with a linear term."""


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
    """The planes of a channel: 3 for x and the two components of y, or 4 with the multiplier of a dualised term."""
    coupled: bool
    """Whether the gradients of all channels enter one common norm."""
    radius: float
    variant: int
    f: Terms
    dualised: Terms


def recognise(problem: Problem) -> Form | None:
    A, g, dualised, dtype = problem.A, problem.g, None, problem.x0.dtype
    if problem.h is not None or dtype not in (np.float64, np.float32) or problem.y0.dtype != dtype:
        return None
    parts, blocks, size = stacked_parts(A), g.as_blocks(A.shape[0]), A.shape[1]
    if len(parts) == 2 and [span.stop for _, span in blocks] == [2 * size, 3 * size]:
        (A, identity), ((g, _), (dualised, _)) = parts, blocks
        if not is_scalar(identity) or identity.as_diagonal() != 1:
            return None
    grid, balls = A.as_image_gradient(), g.as_balls()
    if grid is None or balls is None or balls.components not in (2, 2 * grid[0]):
        return None
    if balls.curvature or balls.linear is not None or not 0 < balls.radius < np.inf:
        return None
    f = terms_of(problem.f, grid, dtype)
    box = f if dualised is None else terms_of(dualised, grid, dtype)
    if f is None or box is None or not has_zero_edges(problem.y0[: 2 * size], grid):
        return None
    is_quadratic = (f.left, f.right, f.lower, f.upper) == (0, 0, -np.inf, np.inf) and not f.linear.any()
    kinds, variant = 3, QUADRATIC if is_quadratic else GENERAL
    if dualised is not None:
        if not is_quadratic or f.quadratic or box.quadratic or box.left or box.right:
            return None
        kinds, variant = 4, DUALISED
    return Form(*grid, kinds, balls.components != 2, float(balls.radius), variant, f, box)


def has_zero_edges(field: Array, grid: tuple[int, ...]) -> bool:
    """Tell whether the entries that the gradient never touches are zero, as the kernels assume."""
    down, across = field.reshape(2, *grid)
    return not (down[:, -1].any() or across[..., -1].any())


def terms_of(function: Function, grid: tuple[int, ...], dtype: np.dtype) -> Terms | None:
    """Return the coefficients that the function declares, if the kernel can work with them."""
    if (equal := real_coefficients(function)) is None:
        return None
    scalars = [getattr(equal, name) for name in Terms._fields[2:]]
    if any(map(np.ndim, scalars)) or np.isinf(scalars[1:3]).any():
        return None
    centre, linear = (
        np.require(each.reshape(grid), dtype, ("C", "W"))
        if np.ndim(each)
        else np.full((grid[0], 1, grid[2]), each, dtype)
        for each in (equal.centre, equal.linear)
    )
    return Terms(centre, linear, *map(float, scalars))
