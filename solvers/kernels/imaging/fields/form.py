"""Recognise an A of differences and identities, a separable f and a g of balls, and describe them in tables."""

import math
from typing import Any, NamedTuple

import numpy as np

from ....core.problem import Problem
from ....functions.base import Balls, real_coefficients
from ....operators.base import PlacedBlock
from ....operators.matrix import is_scalar
from ....runtime.arrays import Array

# A term of A adds `weight` times field `x` to field `y`, or its differences over `stride` if that is not 0.
# A difference is zero at the points where the array `edges` has the `bit` of its axis.
TERM = np.dtype([("y", "i8"), ("x", "i8"), ("stride", "i8"), ("bit", "i8"), ("weight", "f8")])
_NUMBERS = "quadratic", "left", "right", "lower", "upper"
_DERIVED = "finite_left", "finite_right", "lowest", "highest", "least_slope", "greatest_slope"
# The coefficients of f on one field. `centre` and `linear` are offsets into `centres` and `slopes`, or -1 for zeros.
COST = np.dtype([(name, "i8") for name in ("centre", "linear", "block")] + [(n, "f8") for n in _NUMBERS + _DERIVED])
# A block of g: curvature/2 |y|², where at each point the fields in range(first, last) have a norm of at most `radius`.
BALL = np.dtype([("first", "i8"), ("last", "i8"), ("radius", "f8"), ("curvature", "f8")])
OUTSIDE = 128
"""The bit of `edges` that marks the margins around the grid. The lower bits mark the far edge of each axis."""
_MOST_AXES, _MOST_TERMS = 7, 64


class Form(NamedTuple):
    size: int
    """The number of points of the grid."""
    by_row: Array
    row_starts: Array
    """The terms sorted by their field of y, and the first term of each field. The next two do the same for x."""
    by_column: Array
    column_starts: Array
    costs: Array
    balls: Array
    centres: Array
    slopes: Array


def recognise(problem: Problem) -> tuple[tuple[int, ...], Form] | None:
    """Return the shape of the grid and the tables, or None if the problem has another form."""
    if problem.h is not None or not problem.x0.dtype == problem.y0.dtype == np.float64:
        return None
    # The plain total variation of a picture is left to its own kernel, which is faster.
    if problem.A.as_image_gradient() and (whole := problem.g.as_balls()) and not whole.curvature:
        return None
    blocks = problem.A.as_blocks()
    differences = [block.operator.as_differences() for block in blocks if not is_scalar(block.operator)]
    grids = {each[0] if each else () for each in differences}
    if len(grids) != 1 or not 1 < len(grid := grids.pop()) <= _MOST_AXES:
        return None
    size, (rows, columns) = math.prod(grid), problem.A.shape
    f = [(real_coefficients(function), span) for function, span in problem.f.as_blocks(columns)]
    g = [(function.as_balls(), span) for function, span in problem.g.as_blocks(rows)]
    cuts = [cut for each in blocks for cut in (each.row, each.column, *each.operator.shape)]
    if any(cut % size for cut in cuts + [span.stop for _, span in (*f, *g)]):
        return None
    uniform = *_NUMBERS, "_lowest", "_highest"  # only `centre` and `linear` may vary within a block of f
    if any(each is None or any(np.ndim(getattr(each, name)) for name in uniform) for each, _ in f):
        return None
    terms = [term for block in blocks for term in _terms(block, grid, size)]
    balls = [_ball(each, span.start // size, span.stop // size) for each, span in g]
    if None in balls or len(terms) > _MOST_TERMS:
        return None
    costs, centres, slopes = _costs(f, size)
    tables = *_grouped(terms, "y", rows // size), *_grouped(terms, "x", columns // size)
    return grid, Form(size, *tables, costs, np.array(balls, BALL), centres, slopes)


def _terms(block: PlacedBlock, grid: tuple[int, ...], size: int) -> list[tuple[Any, ...]]:
    y, x, A = block.row // size, block.column // size, block.operator
    if (differences := A.as_differences()) is None:
        return [(y + k, x + k, 0, 0, block.scale * np.asarray(A.as_diagonal())) for k in range(A.shape[0] // size)]
    return [
        (y + target, x + source, math.prod(grid[axis + 1 :]), 1 << axis, block.scale * weight)
        for target, source, axis, weight in differences[1]
    ]


def _grouped(terms: list[Any], side: str, fields: int) -> tuple[Array, Array]:
    table = np.sort(np.array(terms, TERM), order=side)
    return table, np.searchsorted(table[side], np.arange(fields + 1))


def _costs(blocks: list[Any], size: int) -> tuple[Array, Array, Array]:
    costs = np.zeros(blocks[-1][1].stop // size, COST)
    vectors: dict[str, list[Array]] = {"centre": [], "linear": []}
    for block, (f, span) in enumerate(blocks):
        own = costs[span.start // size : span.stop // size]
        own["block"] = block
        for name in _NUMBERS + _DERIVED:
            own[name] = getattr(f, f"_{name}" if name in _DERIVED else name)
        for name, kept in vectors.items():
            if np.any(value := getattr(f, name)):
                own[name] = sum(map(len, kept)) + size * np.arange(own.size)
                kept.append(value if np.ndim(value) else np.full(own.size * size, value))
            else:
                own[name] = -1
    centres, slopes = (
        np.require(parts[0] if len(parts) == 1 else np.concatenate([np.empty(0), *parts]), float, ("C", "W"))
        for parts in vectors.values()
    )
    return costs, centres, slopes


def _ball(balls: Balls | None, first: int, last: int) -> tuple[int, int, float, float] | None:
    if balls is None or balls.components != last - first or balls.linear is not None or not 0 < balls.radius < np.inf:
        return None
    return first, last, balls.radius, balls.curvature
