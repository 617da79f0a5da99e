"""A problem rearranged for `pure_cd`, so that all that one update touches lies close together."""

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse

from ..arrays import Array
from ..functions import Ball, Blocks, Function, GroupBall, LeastSquares, Separable
from ..problem import Problem

X, TAU, LINEAR, CENTRE = range(4)
"""The fields of a column's record."""
Y, PULL, REPORTED, WEIGHT = range(4)
"""The fields of a row's record: y, Ax less the linear term of g, the last prox of y, and 1/theta."""

_COEFFICIENTS = ("quadratic", "left", "right", "lower", "upper", "centre", "linear")
_CACHE_LINE = 64


class Layout(NamedTuple):
    """The constants of the compiled loop. Rows are renumbered: first the separable ones, then ball after ball."""

    starts: Array
    """For each column: where its entries begin, where those in separable rows end, and where its `balls` begin."""
    rows: Array
    entries: Array
    balls: Array
    """For each ball that a column touches: its first row and its kind."""
    sizes: Array
    """By kind of ball, as is `radii`."""
    radii: Array
    f: Array
    """quadratic, left, right, lower and upper for each column, or once for all."""
    g: Array
    """The same and centre, for each separable row or once for all."""
    h_starts: Array
    """With the next two, the matrix of a least-squares h by columns."""
    h_rows: Array
    h_entries: Array


def parts(function: Function, begin: int, end: int) -> Iterator[tuple[Function, int, int]]:
    """The innermost functions of a sum of blocks, each with its range of coordinates."""
    if isinstance(function, Blocks):
        for each, part in function.parts:
            yield from parts(each, begin + part.start, begin + part.stop)
    elif end > begin:
        yield function, begin, end


def _joined(pieces: list[tuple[Any, int]]) -> Separable:
    """One function for separable pieces of the given sizes."""
    if len(pieces) == 1:
        return pieces[0][0]  # type: ignore[no-any-return]
    return Separable(**{
        name: np.concatenate([np.empty(0), *(np.broadcast_to(getattr(each, name), size) for each, size in pieces)])
        for name in _COEFFICIENTS
    })  # fmt: skip


def _table(function: Separable, count: int) -> Array:
    columns = np.broadcast_arrays(*(np.atleast_1d(getattr(function, name)) for name in _COEFFICIENTS[:count]))
    table = np.stack(columns, axis=1, dtype=float)
    return table[:1].copy() if (table == table[:1]).all() else table


def records(count: int) -> Array:
    """Rows of four numbers, placed so that a pair of rows shares a cache line."""
    buffer = np.zeros(4 * count + _CACHE_LINE // 8)
    skip = -buffer.ctypes.data % _CACHE_LINE // 8
    return buffer[skip : skip + 4 * count].reshape(count, 4)


class DualBlocks:
    """The blocks on which g's prox acts: single rows of its separable parts, and balls."""

    def __init__(self, g: Function, rows: int) -> None:
        separable, singles = [], [np.empty(0, int)]
        members, self.kinds, linear, counts = [], [], [], []
        for function, begin, end in parts(g, 0, rows):
            if isinstance(function, Ball | GroupBall):
                size = function.components if isinstance(function, GroupBall) else end - begin
                members.append(np.arange(begin, end).reshape(size, -1).T.reshape(-1))
                self.kinds.append((size, float(function.radius)))
                counts.append((end - begin) // size)
                slope = function.linear if isinstance(function, Ball) else None
                linear.append(np.zeros(end - begin) if slope is None else slope)
            else:
                separable.append((function, end - begin))
                singles.append(np.arange(begin, end))
        self.separable = _joined(separable)
        self.singles = sum(size for _, size in separable)
        self.order = np.concatenate(singles + members)
        """The problem's row at each renumbered one."""
        self.position = np.empty(rows, np.intp)
        self.position[self.order] = np.arange(rows)
        self.linear = np.concatenate([np.broadcast_to(self.separable.linear, self.singles), *linear], dtype=float)
        ball_kinds = np.repeat(np.arange(len(counts)), np.array(counts, int))
        ball_sizes = np.array([size for size, _ in self.kinds], int)[ball_kinds]
        self.balls = np.stack([self.singles + np.cumsum(ball_sizes) - ball_sizes, ball_kinds], axis=1).astype(np.uint32)
        """The first row and the kind of every ball."""
        self.ball_of_row = np.repeat(np.arange(ball_sizes.size), ball_sizes)
        """From the first row that is in a ball."""


class Columns:
    """The layout of a problem, with what the step sizes need to know of it."""

    def __init__(self, problem: Problem, probabilities: Array) -> None:
        rows, columns = problem.A.shape
        self.f = _joined([(each, end - begin) for each, begin, end in parts(problem.f, 0, columns)])
        self.blocks = blocks = DualBlocks(problem.g, rows)
        A = _by_columns(problem.A.matrix())
        A = scipy.sparse.csc_array((A.data, blocks.position[A.indices], A.indptr), shape=A.shape)
        A.sort_indices()
        P = _by_columns(problem.h.P.matrix() if isinstance(problem.h, LeastSquares) else np.empty((0, columns)))
        self.squared_lengths, self.lipschitz = (each.power(2).sum(axis=0) for each in (A, P))

        column_of = np.repeat(np.arange(columns), np.diff(A.indptr))
        single = A.indices < blocks.singles
        touching, touched = column_of[~single], blocks.ball_of_row[A.indices[~single] - blocks.singles]
        first = (np.diff(touching, prepend=-1) != 0) | (np.diff(touched, prepend=-1) != 0)
        touching, touched = touching[first], touched[first]

        weights = probabilities / probabilities.min()
        self.theta = np.concatenate([
            np.bincount(A.indices[single], weights[column_of[single]], blocks.singles),
            np.bincount(touched, weights[touching], len(blocks.balls))[blocks.ball_of_row],
        ], dtype=float)  # fmt: skip
        """How often a row's block is updated, relative to the rarest column; zero for a block that never is."""
        self.passes = float(columns * probabilities @ np.diff(A.indptr)) / A.nnz if A.nnz else 1.0
        """The expected number of passes over A in an epoch."""
        self.longest = math.sqrt(self.squared_lengths.max()) or 1.0

        starts = np.zeros((columns + 1, 3), np.uint32)
        starts[:, 0] = A.indptr
        starts[:-1, 1] = A.indptr[:-1] + np.bincount(column_of[single], minlength=columns)
        starts[1:, 2] = np.cumsum(np.bincount(touching, minlength=columns))
        self.layout = Layout(
            starts,
            A.indices.astype(np.uint32),
            A.data,
            blocks.balls[touched],
            np.array([size for size, _ in blocks.kinds], np.uint32),
            np.array([radius for _, radius in blocks.kinds], float),
            _table(self.f, 5),
            _table(blocks.separable, 6),
            P.indptr.astype(np.uint32),
            P.indices.astype(np.uint32),
            P.data,
        )


def _by_columns(matrix: Any) -> scipy.sparse.csc_array:
    columns = scipy.sparse.csc_array(matrix, dtype=float, copy=True)
    columns.sum_duplicates()
    columns.eliminate_zeros()
    return columns
