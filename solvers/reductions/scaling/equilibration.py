"""Which equilibration suits a problem, and which of its coordinates must share a factor."""

import math
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse

from ...accuracy.terms import BlockList, Terms
from ...functions import Function, Smooth
from ...operators.composed.scaled import Scaling
from ...operators.composed.stacked import stacked_parts
from ...runtime.arrays import Array, any_of, geometric_mean
from . import balancing, programs, quadratic

# A fuller matrix has no pattern to speak of, and the cheaper equilibration serves it.
_SPARSE_SHARE, _FEW_ENTRIES = 0.5, 400
_ALIKE = 3.0


class Equilibration(NamedTuple):
    """With `scaling`, A leaves the size of a vector about as it is."""

    scaling: Scaling
    work: float
    """The passes over A, or products with it, that this took."""


def equilibration(terms: Terms, is_sparse: bool) -> Equilibration:
    """Return the equilibration that suits the problem. `is_sparse` treats it as a sparse linear program."""
    A, (f_blocks, g_blocks) = terms.A, terms.blocks()
    is_empty = 0 in A.shape
    matrix = scipy.sparse.csr_array(A.shape) if is_empty else A.matrix() if A.has_entries() else None
    if matrix is None:
        return Equilibration(*balancing.by_blocks(A, *_cuts(terms, f_blocks, g_blocks)))
    is_program = terms.h is None and all(_is_piecewise_linear(each) for each, _ in f_blocks + g_blocks)
    if is_sparse or (is_program and _has_pattern(matrix)):
        entries, slopes = _by_rows(matrix), ("left", "right", "linear")
        bounds = _magnitudes(f_blocks, "lower", "upper", "centre")
        sizes = _magnitudes(g_blocks, *slopes), bounds, _magnitudes(f_blocks, *slopes)
        return Equilibration(*programs.equilibrated(entries, sizes))
    P = None if terms.h is None else terms.h.as_quadratic_form()
    if P is not None and all(each.is_separable for each, _ in f_blocks + g_blocks):
        return Equilibration(*quadratic.equilibrated(P, _by_rows(matrix), _magnitudes(f_blocks, "linear")))
    if is_empty:
        return Equilibration(Scaling(1.0, 1.0), 0)
    return Equilibration(*_by_entries(matrix, terms.h, f_blocks, g_blocks))


def _is_piecewise_linear(function: Function) -> bool:
    return (equal := function.as_separable()) is not None and not any_of(equal.quadratic)


def _has_pattern(matrix: Any) -> bool:
    count = matrix.nnz if scipy.sparse.issparse(matrix) else np.count_nonzero(matrix)
    return bool(count <= max(_FEW_ENTRIES, _SPARSE_SHARE * matrix.shape[0] * matrix.shape[1]))


def _by_rows(matrix: Any) -> scipy.sparse.csr_array:
    if scipy.sparse.issparse(matrix):
        return scipy.sparse.csr_array(matrix)
    # SciPy would go by way of another format, which takes a small problem longer than its equilibration.
    rows, columns = matrix.nonzero()
    starts = rows.searchsorted(np.arange(matrix.shape[0] + 1))
    return scipy.sparse.csr_array((np.asarray(matrix)[rows, columns], columns.copy(), starts), shape=matrix.shape)


def _magnitudes(blocks: BlockList, *names: str) -> Array:
    """Return for each coordinate the least size among these coefficients that is neither 0 nor infinite; else 0."""
    least = np.full(blocks[-1][1].stop if blocks else 0, np.inf)
    for function, span in blocks:
        for name in names:
            size = abs(getattr(function, name, 0.0))
            if any_of((size > 0) & (size < np.inf)):
                np.minimum(least[span], np.where(size > 0, size, np.inf), out=least[span])
    return np.where(least < np.inf, least, 0.0)


def _by_entries(matrix: Any, h: Smooth | None, f_blocks: BlockList, g_blocks: BlockList) -> tuple[Scaling, float]:
    """Equilibrate a matrix. Coordinates share a factor where a prox couples them, or a curvature would turn uneven."""
    given = Scaling(np.ones(matrix.shape[0]), np.ones(matrix.shape[1]))
    tied_rows, tied_columns = _tied(g_blocks, given.rows), _tied(f_blocks, given.columns)
    if h is None and all(_is_quadratic_fit(g) for g, _ in g_blocks) and all(f.is_separable for f, _ in f_blocks):
        # A penalised least-squares fit: make the diagonal of its Hessian even.
        diagonal = balancing.column_lengths(matrix, given.rows**2) ** 2
        for f, span in f_blocks:
            diagonal[span] += equal.quadratic if (equal := f.as_separable()) else f.strong_convexity
        diagonal[diagonal == 0] = geometric_mean(diagonal[diagonal > 0])
        given, tied_rows, tied_columns = given._replace(columns=diagonal**-0.5), [slice(None)], [slice(None)]
    elif h is not None:
        tied_columns = _tied_by(h, tied_columns, [span for f, span in f_blocks if not f.is_separable], given.columns)
    return balancing.by_entries(matrix, tied_rows, tied_columns, given)


def _is_quadratic_fit(function: Function) -> bool:
    return function.as_separable() is not None and function.strong_convexity > 0


def _tied(blocks: BlockList, given: Array) -> list[slice]:
    """Return the blocks whose coordinates keep their proportions, and write those of quadratic fits to `given`."""
    for function, span in blocks:
        if (equal := function.as_separable()) and equal.strong_convexity > 0:
            given[span] = equal.quadratic**-0.5
    return [span for function, span in blocks if function.strong_convexity > 0 or not function.is_separable]


def _tied_by(h: Smooth, tied: list[slice], coupled: list[slice], given: Array) -> list[slice]:
    """Tie the coordinates of h too, and write the proportions that even out its curvature to `given`."""
    P, count = h._data_operator(), h._leading_size or given.size
    others = [span for span in tied if span.start >= count]
    if P is not None and P.has_entries() and (samples := P.matrix()) is not None:
        lengths = balancing.column_lengths(samples, np.ones(samples.shape[0]))
        lengths[lengths == 0] = geometric_mean(lengths[lengths > 0])
        for span in coupled:
            lengths[span] = lengths[span].max(initial=0)
        given[:count] = 1 / lengths
    else:
        given[:count] = 1
    return [slice(0, count), *others]


def _cuts(terms: Terms, f_blocks: BlockList, g_blocks: BlockList) -> tuple[list[int], list[int]]:
    """Return where the blocks of rows and of columns begin and end."""
    A, (m, n) = terms.A, terms.A.shape
    parts = stacked_parts(A)
    norms = [math.sqrt(each.squared_norm or 0.0) for each in parts]
    # Stencils that are alike already gain little, and would lose their kernels.
    if all(each.is_stencil for each in parts) and max(norms) <= _ALIKE * min(norms):
        return [0, m], [0, n]
    rows = {0, m, *(span.start for _, span in g_blocks)}
    for end in np.cumsum([each.shape[0] for each in parts]).tolist():
        if any(span.start < end < span.stop and each.is_separable for each, span in g_blocks):
            rows.add(end)
    shared = 0 if terms.h is None else terms.h._leading_size or n
    return sorted(rows), sorted({0, n, *(span.start for _, span in f_blocks if span.start >= shared)})
