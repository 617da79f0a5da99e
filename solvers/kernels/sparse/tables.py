"""Separable functions as tables, with a row for each coefficient."""

import numpy as np

from ...core.problem import Problem
from ...functions import Blocks, Function
from ...runtime.arrays import Array
from .form import COEFFICIENTS


def tables(problem: Problem) -> tuple[Array, Array]:
    """Those of f and g. A linear program's are cut short."""
    rows, columns = problem.A.shape
    f, g = _coefficients(problem.f, columns), _coefficients(problem.g, rows)
    is_box = not (f[3].any() or f[4].any() or f[6].any())
    is_support = not (g[0].any() or g[5:].any()) and np.isinf(g[1:3]).all()
    return f[:3].copy() if is_box else f, g[:5].copy() if is_support else g


def resting_pulls(table: Array) -> Array:
    """The ends of the subdifferential at 0: the prox of any step times a pull between them is exactly 0."""
    linear, lower, upper, left, right, centre, quadratic = list(table) + [0.0] * (len(COEFFICIENTS) - len(table))
    slope = linear - quadratic * centre
    least, greatest = slope + np.where(centre >= 0, left, right), slope + np.where(centre > 0, left, right)
    return np.array([np.where(lower == 0, -np.inf, least), np.where(upper == 0, np.inf, greatest)])


def _coefficients(function: Function, size: int) -> Array:
    if isinstance(function, Blocks):
        return np.hstack([_coefficients(part, span.stop - span.start) for part, span in function.parts])
    table = np.empty((len(COEFFICIENTS), size))
    for row, name in zip(table, COEFFICIENTS, strict=True):
        row[:] = getattr(function, name)
    return table
