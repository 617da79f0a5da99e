"""The data of a problem as packed records, because on large problems the updates of `pure_cd` wait for memory."""

import math
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse

from ...core.problem import Problem
from ...functions import Function, Separable
from ...runtime.arrays import Array

COLUMN = np.dtype([(name, float) for name in ("x", "tau", "linear", "centre")])
ROW = np.dtype([(name, float) for name in ("y", "residual", "reported", "weight")])
"""For each row: y, Ax minus the linear term of g, y as its last prox left it, and 1/theta."""

_SHAPE = ("quadratic", "left", "right", "lower", "upper")
_CACHE_LINE = 64
_DISCS_PER_PIXEL = 3


class Layout(NamedTuple):
    """The constants of the compiled loops. The rows of A in balls come first, and then the single, separable rows."""

    starts: Array  # where each column begins in `entries` and in `balls`, and where its single rows begin
    entries: Array  # the row and value of each entry of A, column after column
    balls: Array  # the first row, length and radius of the balls that each column touches
    first_single: int
    f: Array  # the coefficients of f for each column, or once for all
    g: Array  # the coefficients of g for each single row, or once for all
    h_starts: Array
    h_entries: Array  # the same as `entries`, for the matrix of a least-squares h


def aligned_records(count: int) -> Array:
    """Return memory for so many COLUMN or ROW records, in which the two rows of a disc share a cache line."""
    buffer = np.zeros(4 * count + _CACHE_LINE // 8)
    skip = -buffer.ctypes.data % _CACHE_LINE // 8
    return buffer[skip : skip + 4 * count]


class DualBlocks:
    """The blocks on which the prox of g acts: its balls, then its single rows. Renumbering makes each contiguous."""

    def __init__(self, g: Function, rows: int) -> None:
        found = g.as_blocks(rows)
        singles = [(each, span) for each, span in found if each.as_separable()]
        # Each group of equal blocks has its rows in g, the size of a block, a radius and a linear term.
        groups = [
            (span, balls.components or span.stop - span.start, balls.radius, balls.linear)
            for each, span in found
            if not each.as_separable() and (balls := each.as_balls())
        ]
        self.first_single = sum(span.stop - span.start for span, *_ in groups)
        groups += [(span, 1, 0.0, equal.linear) for each, span in singles if (equal := each.as_separable())]
        order, sizes, radii = ([np.empty(0, int)] for _ in range(3))
        slopes = np.zeros(rows)
        for span, size, radius, linear in groups:
            order.append(np.arange(span.start, span.stop).reshape(size, -1).T.reshape(-1))
            sizes.append(np.full(order[-1].size // size, size))
            radii.append(np.full(order[-1].size // size, radius))
            slopes[span] = 0.0 if linear is None else linear
        self.order = np.concatenate(order)  # the problem's row for each renumbered row
        self.position = np.empty(rows, np.intp)
        self.position[self.order] = np.arange(rows)
        self.linear, self.separable, lengths = slopes[self.order], _joined(singles), np.concatenate(sizes)
        firsts = np.cumsum(lengths) - lengths
        self.table = _packed(first=firsts, length=lengths, radius=np.concatenate(radii, dtype=float))
        self.of_row = np.repeat(np.arange(lengths.size), lengths)


class Columns:
    """The `Layout` of a problem, and the data from which the step sizes follow."""

    def __init__(self, problem: Problem, probabilities: Array) -> None:
        rows, columns = problem.A.shape
        self.f = _joined(problem.f.as_blocks(columns))
        self.blocks = blocks = DualBlocks(problem.g, rows)
        A = _by_columns(problem.A.matrix())
        A = scipy.sparse.csc_array((A.data, blocks.position[A.indices], A.indptr), shape=A.shape)
        A.sort_indices()
        self.h = None if problem.h is None else problem.h._as_least_squares()
        P = _by_columns(self.h.P.matrix() if self.h else np.empty((0, columns)))
        self.squared_lengths, self.lipschitz = (each.power(2).sum(axis=0) for each in (A, P))
        self.longest = math.sqrt(self.squared_lengths.max()) or 1.0
        self.passes = float(columns * probabilities @ np.diff(A.indptr)) / A.nnz if A.nnz else 1.0
        """The expected number of passes over A in an epoch."""

        column, block = np.repeat(np.arange(columns), np.diff(A.indptr)), blocks.of_row[A.indices]
        is_new_block = (np.diff(column, prepend=-1) != 0) | (np.diff(block, prepend=-1) != 0)
        weights = probabilities / probabilities.min()
        self.theta = np.bincount(block[is_new_block], weights[column[is_new_block]], len(blocks.table))[blocks.of_row]
        """How often a row's block is updated, relative to the rarest column; zero for a block that never is."""

        def starts(chosen: Array) -> Array:
            return np.cumsum(np.bincount(column[chosen] + 1, minlength=columns + 1))

        in_ball = A.indices < blocks.first_single
        singles = A.indptr + np.bincount(column[in_ball], minlength=columns + 1)
        self.layout = Layout(
            _packed(entries=A.indptr, singles=singles, balls=starts(is_new_block & in_ball)),
            _packed(row=A.indices, value=A.data),
            blocks.table[block[is_new_block & in_ball]],
            blocks.first_single,
            _coefficients(self.f, _SHAPE),
            _coefficients(blocks.separable, (*_SHAPE, "centre")),
            P.indptr.astype(np.uint32),
            _packed(row=P.indices, value=P.data),
        )
        self.stencils = _stencils(self.layout, column, np.cumsum(is_new_block & in_ball) - 1)
        one_ball = len(blocks.table) == 1 and blocks.first_single and not P.shape[0]
        is_dense = one_ball and np.diff(A.indptr).all() and 4 * A.nnz >= rows * columns
        self.dense = np.ascontiguousarray(A.toarray().T) if is_dense else None
        """The columns in full, if g is one ball that each of them touches."""


def _stencils(layout: Layout, column: Array, ball: Array) -> Array | None:
    """Return the columns as records of one width, if they have the form that the total variation of a grey image gives.

    That is: small whole entries in one to three equal discs, and in one separable row for all columns or for none.
    `column` and `ball` give each entry's column and its place in `layout.balls`.
    """
    starts, entries, balls = layout.starts, layout.entries, layout.balls
    counts, singles = np.diff(starts["balls"]), starts["entries"][1:] - starts["singles"][:-1]
    if layout.h_entries.size or counts.min() < 1 or counts.max() > _DISCS_PER_PIXEL or singles.max() > singles.min():
        return None
    values = entries["value"].clip(-127, 127).astype(np.int8)
    if singles[0] > 1 or (balls["length"] != 2).any() or np.ptp(balls["radius"]) or (values != entries["value"]).any():
        return None
    # A column at an edge repeats its first disc with zero entries. The true one comes last and overwrites those.
    ends = starts["balls"][1:].astype(int)
    first = balls["first"][np.maximum(ends[:, None] + np.arange(-_DISCS_PER_PIXEL, 0), starts["balls"][:-1, None])]
    inside = entries["row"] < layout.first_single
    pairs = np.zeros((counts.size, _DISCS_PER_PIXEL, 2), np.int8)
    pairs[column[inside], ball[inside] - ends[column[inside]], entries["row"][inside] % 2] = values[inside]
    last = starts["entries"][1:] - 1
    fields = {f"first{k}": first[:, k] for k in range(_DISCS_PER_PIXEL)} | {"row": entries["row"][last]}
    fields |= {f"{name}{k}": pairs[:, k, side] for k in range(_DISCS_PER_PIXEL) for side, name in enumerate("ab")}
    return _packed(**fields, value=values[last], has_row=singles.astype(np.int8))


def _joined(blocks: list[tuple[Function, slice]]) -> Separable:
    """Return one `Separable` for these separable blocks, one after another."""
    pieces: list[tuple[Any, int]] = [(each.as_separable(), span.stop - span.start) for each, span in blocks]
    if len(pieces) <= 1:
        return pieces[0][0] if pieces else Separable()
    coefficients = {
        name: np.concatenate([np.broadcast_to(getattr(each, name), size) for each, size in pieces])
        for name in (*_SHAPE, "centre", "linear")
    }
    return Separable(**coefficients)


def _coefficients(function: Separable, names: tuple[str, ...]) -> Array:
    values = np.broadcast_arrays(*(np.atleast_1d(getattr(function, name)).astype(float) for name in names))
    table = _packed(**dict(zip(names, values, strict=True)))
    return table[:1].copy() if (table == table[:1]).all() else table


def _packed(**fields: Array) -> Array:
    """Return the fields as an array of records. Indices are unsigned, which spares Numba a test for their sign."""
    types = [(name, values.dtype if values.dtype in (float, np.int8) else np.uint32) for name, values in fields.items()]
    table = np.empty(len(next(iter(fields.values()))), types)
    for name, values in fields.items():
        table[name] = values
    return table


def _by_columns(matrix: Any) -> scipy.sparse.csc_array:
    columns = scipy.sparse.csc_array(matrix, dtype=float, copy=True)
    columns.sum_duplicates()
    columns.eliminate_zeros()
    return columns
