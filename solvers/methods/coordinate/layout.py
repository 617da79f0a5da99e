"""A problem rearranged for `pure_cd`. On a large problem its updates wait for memory, so what they touch is packed."""

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse

from ...core.problem import Problem
from ...functions import Ball, Blocks, Function, GroupBall, LeastSquares, Separable
from ...runtime.arrays import Array

COLUMN = np.dtype([(name, float) for name in ("x", "tau", "linear", "centre")])
ROW = np.dtype([(name, float) for name in ("y", "pull", "reported", "weight")])
"""y, Ax less the linear term of g, the last prox of y, and 1/theta."""

_SHAPE = ("quadratic", "left", "right", "lower", "upper")
_CACHE_LINE = 64
_DISCS_A_PIXEL = 3


class Layout(NamedTuple):
    """The constants of the compiled loop, as arrays of records."""

    starts: Array
    """Where each column begins in `entries` and in `balls`, and where its entries in separable rows begin."""
    entries: Array
    """Row and value, column after column."""
    balls: Array
    """First row, length and radius of the balls that each column touches."""
    first_single: int
    """The first separable row."""
    f: Array
    """The shape of f for each column, or once for all."""
    g: Array
    """The shape and centre of g for each separable row, or once for all."""
    h_starts: Array
    h_entries: Array
    """Row and value of the entries of a least-squares h, by columns."""


def parts(function: Function, begin: int, end: int) -> Iterator[tuple[Function, int, int]]:
    """The innermost functions of a sum of blocks, each with its range of coordinates."""
    if isinstance(function, Blocks):
        for each, part in function.parts:
            yield from parts(each, begin + part.start, begin + part.stop)
    elif end > begin:
        yield function, begin, end


def aligned_records(count: int) -> Array:
    """Room for so many of COLUMN or ROW, placed so that the two rows of a disc share a cache line."""
    buffer = np.zeros(4 * count + _CACHE_LINE // 8)
    skip = -buffer.ctypes.data % _CACHE_LINE // 8
    return buffer[skip : skip + 4 * count]


class DualBlocks:
    """The blocks on which the prox of g acts, with the rows renumbered so that each block is contiguous.

    The balls come first, and then the separable rows, each a block of its own.
    """

    def __init__(self, g: Function, rows: int) -> None:
        found = list(parts(g, 0, rows))
        balls = [each for each in found if isinstance(each[0], Ball | GroupBall)]
        singles = [each for each in found if isinstance(each[0], Separable)]
        order, linear, sizes, radii = ([np.empty(0, int)] for _ in range(4))
        for function, begin, end in balls + singles:
            size = 1 if isinstance(function, Separable) else getattr(function, "components", end - begin)
            slope = getattr(function, "linear", None)
            order.append(np.arange(begin, end).reshape(size, -1).T.reshape(-1))
            linear.append(np.broadcast_to(0.0 if slope is None else slope, end - begin))
            sizes.append(np.full((end - begin) // size, size))
            radii.append(np.full((end - begin) // size, getattr(function, "radius", 0.0)))
        self.order = np.concatenate(order)
        """The problem's row at each renumbered one."""
        self.position = np.empty(rows, np.intp)
        self.position[self.order] = np.arange(rows)
        self.linear = np.concatenate(linear, dtype=float)
        self.separable = _joined(singles)
        self.first_single = sum(end - begin for _, begin, end in balls)
        size = np.concatenate(sizes)
        self.table = _packed(first=np.cumsum(size) - size, length=size, radius=np.concatenate(radii, dtype=float))
        self.of_row = np.repeat(np.arange(size.size), size)


class Columns:
    """The layout of a problem, with what the step sizes need to know of it."""

    def __init__(self, problem: Problem, probabilities: Array) -> None:
        rows, columns = problem.A.shape
        self.f = _joined(list(parts(problem.f, 0, columns)))
        self.blocks = blocks = DualBlocks(problem.g, rows)
        A = _by_columns(problem.A.matrix())
        A = scipy.sparse.csc_array((A.data, blocks.position[A.indices], A.indptr), shape=A.shape)
        A.sort_indices()
        P = _by_columns(problem.h.P.matrix() if isinstance(problem.h, LeastSquares) else np.empty((0, columns)))
        self.squared_lengths, self.lipschitz = (each.power(2).sum(axis=0) for each in (A, P))
        self.longest = math.sqrt(self.squared_lengths.max()) or 1.0
        self.passes = float(columns * probabilities @ np.diff(A.indptr)) / A.nnz if A.nnz else 1.0
        """The expected number of passes over A in an epoch."""

        column, block = np.repeat(np.arange(columns), np.diff(A.indptr)), blocks.of_row[A.indices]
        opens = (np.diff(column, prepend=-1) != 0) | (np.diff(block, prepend=-1) != 0)
        weights = probabilities / probabilities.min()
        self.theta = np.bincount(block[opens], weights[column[opens]], len(blocks.table))[blocks.of_row]
        """How often a row's block is updated, relative to the rarest column; zero for a block that never is."""

        def starts(chosen: Array) -> Array:
            return np.cumsum(np.bincount(column[chosen] + 1, minlength=columns + 1))

        in_ball = A.indices < blocks.first_single
        singles = A.indptr + np.bincount(column[in_ball], minlength=columns + 1)
        self.layout = Layout(
            _packed(entries=A.indptr, singles=singles, balls=starts(opens & in_ball)),
            _packed(row=A.indices, value=A.data),
            blocks.table[block[opens & in_ball]],
            blocks.first_single,
            _coefficients(self.f, _SHAPE),
            _coefficients(blocks.separable, (*_SHAPE, "centre")),
            P.indptr.astype(np.uint32),
            _packed(row=P.indices, value=P.data),
        )
        self.stencils = _stencils(self.layout, column, np.cumsum(opens & in_ball) - 1)
        one_ball = len(blocks.table) == 1 and blocks.first_single and not P.shape[0]
        crowded = one_ball and np.diff(A.indptr).all() and 4 * A.nnz >= rows * columns
        self.dense = np.ascontiguousarray(A.toarray().T) if crowded else None
        """The columns in full, if g is one ball that each of them touches."""


def _stencils(layout: Layout, column: Array, ball: Array) -> Array | None:
    """The columns in records of one width, if they have the form that the total variation of a grey image gives.

    That is: small whole entries in one to three equal discs, and in one separable row for all columns or for none.
    `column` and `ball` give each entry's column and its place in `layout.balls`.
    """
    starts, entries, balls = layout.starts, layout.entries, layout.balls
    counts, singles = np.diff(starts["balls"]), starts["entries"][1:] - starts["singles"][:-1]
    if layout.h_entries.size or counts.min() < 1 or counts.max() > _DISCS_A_PIXEL or singles.max() > singles.min():
        return None
    values = entries["value"].clip(-127, 127).astype(np.int8)
    if singles[0] > 1 or (balls["length"] != 2).any() or np.ptp(balls["radius"]) or (values != entries["value"]).any():
        return None
    # A column at an edge repeats its first disc with zero entries. The true one comes last and overwrites those.
    ends = starts["balls"][1:].astype(int)
    first = balls["first"][np.maximum(ends[:, None] + np.arange(-_DISCS_A_PIXEL, 0), starts["balls"][:-1, None])]
    inside = entries["row"] < layout.first_single
    pairs = np.zeros((counts.size, _DISCS_A_PIXEL, 2), np.int8)
    pairs[column[inside], ball[inside] - ends[column[inside]], entries["row"][inside] % 2] = values[inside]
    last = starts["entries"][1:] - 1
    fields = {f"first{k}": first[:, k] for k in range(_DISCS_A_PIXEL)} | {"row": entries["row"][last]}
    fields |= {f"{name}{k}": pairs[:, k, side] for k in range(_DISCS_A_PIXEL) for side, name in enumerate("ab")}
    return _packed(**fields, value=values[last], has_row=singles.astype(np.int8))


def _joined(pieces: list[tuple[Any, int, int]]) -> Separable:
    """One function for separable pieces, one after another."""
    if len(pieces) <= 1:
        return pieces[0][0] if pieces else Separable()
    coefficients = {
        name: np.concatenate([np.broadcast_to(getattr(each, name), end - begin) for each, begin, end in pieces])
        for name in (*_SHAPE, "centre", "linear")
    }
    return Separable(**coefficients)


def _coefficients(function: Separable, names: tuple[str, ...]) -> Array:
    values = np.broadcast_arrays(*(np.atleast_1d(getattr(function, name)).astype(float) for name in names))
    table = _packed(**dict(zip(names, values, strict=True)))
    return table[:1].copy() if (table == table[:1]).all() else table


def _packed(**fields: Array) -> Array:
    """An array of records. Indices are unsigned, which spares Numba its test for negative ones."""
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
