"""The equilibration of a sparse program, whose every row and column may have a unit of its own."""

import numpy as np
import scipy.sparse

from ...operators.composed.scaled import Scaling
from ...runtime import clock
from ...runtime.arrays import Array, part


def preconditioned(A: scipy.sparse.csr_array, scaling: Scaling) -> Scaling:
    """Divide the factors by the roots of the 1-norms, after which |A| is at most 1 (Pock and Chambolle 2011)."""
    row = _row_numbers(A)
    sizes = np.abs(A.data * part(scaling.rows, row) * part(scaling.columns, A.indices))
    sums = np.bincount(row, sizes, A.shape[0]), np.bincount(A.indices, sizes, A.shape[1])
    return Scaling(*(old / np.sqrt(np.where(total > 0, total, 1)) for old, total in zip(scaling, sums, strict=True)))


def equilibrated(A: scipy.sparse.csr_array, sizes: tuple[Array, ...]) -> tuple[Scaling, float]:
    """Return the factors of a program, and the passes over A that they took.

    `sizes` holds one for each row's bounds, each column's bounds and each cost, with 0 for none. The modeller's units
    survive in what A hardly determines, such as a drift from period to period, and methods are faster for it.
    """
    with clock.paused():
        from .program_loops import components, equilibrate

    (m, n), (sides, bounds, costs) = A.shape, sizes
    starts, column = A.indptr.astype(np.uint64), A.indices.astype(np.uint32)
    rows, columns, logs = np.zeros(m), np.zeros(n), np.log(np.abs(A.data))
    passes = equilibrate(starts, column, logs, rows, columns)
    rows, columns = preconditioned(A, Scaling(np.exp(rows), np.exp(columns)))
    # A leaves one factor open in each independent part of the program: give them all one balance of x and y.
    labels = components(starts, column, m, n)
    count = labels.max() + 1
    if count > 1:
        x, y = _middles(sides * rows, labels[:m], count), _middles(costs * columns, labels[m:], count)
        x = np.where(x > 0, x, _middles(bounds / columns, labels[m:], count))
        both, weights = (x > 0) & (y > 0), np.bincount(labels)
        size = np.sqrt(x * y)
        usual = size[both][weights[both].argmax()] if both.any() else 1.0
        size[~both] = usual
        lift = np.where(x > 0, size / np.where(x > 0, x, 1), np.where(y > 0, y / size, 1))
        lift /= lift[weights.argmax()]
        rows, columns = rows * lift[labels[:m]], columns / lift[labels[m:]]
    return Scaling(rows, columns), passes + 3


def _middles(sizes: Array, labels: Array, count: int) -> Array:
    """Return for each label the lower median of its nonzero sizes, or 0."""
    sizes, labels = sizes[sizes > 0], labels[sizes > 0]
    counts, middles = np.bincount(labels, minlength=count), np.zeros(count)
    if sizes.size:  # most programs are nearly all one part, which needs no sorting
        main, rank = counts.argmax(), (counts.max() - 1) // 2
        middles[main], counts[main] = np.partition(sizes[labels == main], rank)[rank], 0
        sizes, labels = sizes[labels != main], labels[labels != main]
    places = np.cumsum(counts) - counts + (counts - 1) // 2
    middles[counts > 0] = sizes[np.lexsort((sizes, labels))][places[counts > 0]]
    return middles


def _row_numbers(A: scipy.sparse.csr_array) -> Array:
    return np.arange(A.shape[0]).repeat(A.indptr[1:] - A.indptr[:-1])
