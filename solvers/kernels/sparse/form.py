"""Recognise a real sparse A with separable f and g, and put their coefficients in tables."""

import numpy as np

from ...core.problem import Problem
from ...functions.base import Function, real_coefficients
from ...runtime.arrays import Array
from ..coefficients import COEFFICIENTS

_LARGEST_INDEX = 2**32 - 8


def fits(problem: Problem) -> bool:
    A, (rows, columns) = problem.A, problem.A.shape
    return (
        A.stored_as == "sparse"
        and problem.h is None
        and A.dtype == problem.x0.dtype == problem.y0.dtype == np.float64
        and all(real_coefficients(each) for each, _ in problem.f.as_blocks(columns) + problem.g.as_blocks(rows))
        and max(rows, columns, A.matrix().nnz) <= _LARGEST_INDEX
    )


def tables(problem: Problem) -> tuple[Array, Array]:
    """Return the tables of f and g, with a row for each of `COEFFICIENTS`. Those of an LP omit the last rows."""
    rows, columns = problem.A.shape
    f, g = _coefficients(problem.f, columns), _coefficients(problem.g, rows)
    is_box = not (f[3].any() or f[4].any() or f[6].any())
    is_support = not (g[0].any() or g[5:].any()) and np.isinf(g[1:3]).all()
    return f[:3].copy() if is_box else f, g[:5].copy() if is_support else g


def subdifferential_at_zero(table: Array) -> Array:
    """Return the two ends of the subdifferential at 0. For v between them, prox(step v) is exactly 0."""
    linear, lower, upper, left, right, centre, quadratic = list(table) + [0.0] * (len(COEFFICIENTS) - len(table))
    slope = linear - quadratic * centre
    least, greatest = slope + np.where(centre >= 0, left, right), slope + np.where(centre > 0, left, right)
    return np.array([np.where(lower == 0, -np.inf, least), np.where(upper == 0, np.inf, greatest)])


def _coefficients(function: Function, size: int) -> Array:
    table = np.empty((len(COEFFICIENTS), size))
    for block, span in function.as_blocks(size):
        equal = block.as_separable()
        for row, name in zip(table, COEFFICIENTS, strict=True):
            row[span] = getattr(equal, name)
    return table
