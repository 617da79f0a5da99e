"""Recognises an A of differences and identities, a separable f, and a g of balls. It does not import Numba."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from ....core.method import Method
from ....core.problem import Problem
from ....functions import Function, GroupBall, Separable
from ....methods import PDHG, Halpern
from ....operators import Differences, Gradient, Identity, Operator, Stacked, SymmetricGradient
from ....runtime.arrays import Array

# A field of y gains `weight` times one of x: itself if `stride` is 0, else its differences over that stride. They are
# zero where `edges` has the bit.
TERM = np.dtype([("y", "i8"), ("x", "i8"), ("stride", "i8"), ("bit", "i8"), ("weight", "f8")])
_NUMBERS = "quadratic", "left", "right", "lower", "upper"
_DERIVED = "finite_left", "finite_right", "lowest", "highest", "least_slope", "greatest_slope"
# A `Separable` of one field. The first two say where its vectors start in `centres` and `slopes`; -1 stands for zeros.
COST = np.dtype([(name, "i8") for name in ("centre", "linear", "block")] + [(n, "f8") for n in _NUMBERS + _DERIVED])
# curvature/2 |y|² where the fields from `first` to before `last` are together no longer than `radius`.
BALL = np.dtype([("first", "i8"), ("last", "i8"), ("radius", "f8"), ("curvature", "f8")])
OUTSIDE = 128
"""The bit of `edges` that only the margins have; the others are for the axes."""
_MOST_AXES, _MOST_TERMS = 7, 64


class Form(NamedTuple):
    size: int
    """Of one field."""
    by_row: Array
    row_starts: Array
    """The terms in the order of y's fields, and where those of each field start."""
    by_column: Array
    column_starts: Array
    costs: Array
    balls: Array
    centres: Array
    slopes: Array


class _Placed(NamedTuple):
    row: int
    column: int
    scale: float
    A: Any


def fit(problem: Problem, method: Method) -> Method | None:
    if not (type(method) is Halpern or (type(method) is PDHG and not method.average)):
        return None
    if problem.h is not None or not problem.x0.dtype == problem.y0.dtype == np.float64:
        return None
    # The total variation of a picture has a faster kernel, for pdhg alone, and `auto` chooses by that.
    if type(problem.A) is Gradient and type(problem.g) is GroupBall:
        return None
    blocks = list(_blocks(problem.A, 0, 0, 1.0))
    if any(type(each.A) not in (Identity, Gradient, Differences, SymmetricGradient) for each in blocks):
        return None
    grids = {_derivatives(each.A).grid for each in blocks if type(each.A) is not Identity}
    if len(grids) != 1 or not 1 < len(grid := grids.pop()) <= _MOST_AXES:
        return None
    size, (rows, columns) = int(np.prod(grid)), problem.A.shape
    f, g = problem.f.as_blocks(columns), problem.g.as_blocks(rows)
    cuts = [cut for each in blocks for cut in (*each[:2], *each.A.shape)] + [span.stop for _, span in f + g]
    if any(cut % size for cut in cuts) or not all(_is_plain(function) for function, _ in f):
        return None
    terms = [term for each in blocks for term in _terms(each, grid, size)]
    balls = [_ball(function, span.start // size, span.stop // size) for function, span in g]
    if None in balls or len(terms) > _MOST_TERMS:
        return None
    from .kernel import FieldsHalpern, FieldsKernel

    costs, centres, slopes = _costs(f, size)
    tables = *_grouped(terms, "y", rows // size), *_grouped(terms, "x", columns // size)
    form = Form(size, *tables, costs, np.array(balls, BALL), centres, slopes)
    return FieldsKernel(method, grid, form) if isinstance(method, PDHG) else FieldsHalpern(method, grid, form)


def _blocks(A: Operator, row: int, column: int, scale: float) -> Iterator[_Placed]:
    if type(A) is Stacked:
        for part in A.parts:
            yield from _blocks(part, row, column, scale)
            row += part.shape[0]
    elif _is_of_a_model(A):
        for rows, columns, factor, part in A.blocks:  # type: ignore[attr-defined]
            block = part or Identity(rows.stop - rows.start)
            yield from _blocks(block, row + rows.start, column + columns.start, scale * factor)
    else:
        yield _Placed(row, column, scale, A)


def _is_of_a_model(A: Operator) -> bool:
    if not hasattr(A, "blocks"):  # which spares other problems the import
        return False
    from ....model.linear.blocks import BlockMatrix

    return type(A) is BlockMatrix


def _derivatives(A: Any) -> Any:
    if type(A) is Gradient:
        return Differences(A.grid[1:] if A.grid[0] == 1 else A.grid, (-2, -1))
    return A


def _terms(block: _Placed, grid: tuple[int, ...], size: int) -> list[tuple[int, int, int, int, float]]:
    y, x, A = block.row // size, block.column // size, block.A
    if type(A) is Identity:
        return [(y + k, x + k, 0, 0, block.scale * A.scale) for k in range(A.shape[0] // size)]
    return [
        (y + target, x + source, int(np.prod(grid[axis + 1 :])), 1 << axis, block.scale * weight)
        for target, source, axis, weight in _derivatives(A).terms
    ]


def _grouped(terms: list[Any], side: str, fields: int) -> tuple[Array, Array]:
    table = np.sort(np.array(terms, TERM), order=side)
    return table, np.searchsorted(table[side], np.arange(fields + 1))


def _is_plain(f: Function) -> bool:
    """A user's subclass may have changed the prox."""
    is_ours = isinstance(f, Separable) and type(f).__module__ == Separable.__module__
    return is_ours and not any(np.ndim(getattr(f, name)) for name in (*_NUMBERS, "_lowest", "_highest"))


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


def _ball(g: Any, first: int, last: int) -> tuple[int, int, float, float] | None:
    balls = g.as_balls()
    if balls is None or balls.components != last - first or balls.linear is not None or not 0 < balls.radius < np.inf:
        return None
    return first, last, balls.radius, balls.curvature
