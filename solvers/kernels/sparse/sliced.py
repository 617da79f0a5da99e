"""Sparse products, four rows at a time.

A loop over one short row spends its time on mispredicted branches and on waiting for the running sum. So rows of
similar length form slices of four, whose entries are interleaved and padded with zeros (the SELL-C-sigma format of
Kreutzer et al. 2014). Each row is still summed in its own order, which gives SciPy's result.
"""

from typing import Any

import numpy as np
import scipy.sparse

from ...runtime.arrays import Array
from ...runtime.jit import jit
from .lanes import LANES, sums

Rows = tuple[Array, Array, Array]
"""The starts, columns and values of a CSR matrix."""
Sliced = tuple[Array, Array]
"""Indices and values. The indices hold the number of slices, where each begins and the last ends, the four rows of
each, and then the column of each value."""

LEFT_OUT = 2**32 - 1
"""Marks a row or column that is not in a submatrix."""
# Rows are sorted only within windows, so that a large product still walks through memory in order.
_WINDOW, _LONG = 4096, 1023


def rows_of(matrix: Any) -> Rows:
    csr = scipy.sparse.csr_array(matrix, dtype=float)
    return csr.indptr.astype(np.uint32), csr.indices.astype(np.uint32), np.ascontiguousarray(csr.data)


def sliced(matrix: Rows, width: int) -> Sliced:
    places = np.arange(width, dtype=np.uint32)
    lengths = np.diff(matrix[0])
    return interleaved(matrix, arranged(np.arange(lengths.size), lengths), lengths, places)


@jit
def arranged(rows: Array, lengths: Array) -> Array:
    """Return the rows in the order of their slices. The last row is repeated to fill the last slice."""
    order = np.empty((rows.size + LANES - 1) // LANES * LANES, np.uint32)
    ends = np.empty(_LONG + 1, np.int64)
    for first in range(0, rows.size, _WINDOW):
        window, at = rows[first : first + _WINDOW], first
        ends[:] = 0
        for row in window:
            ends[min(lengths[row], _LONG)] += 1
        for length in range(_LONG, -1, -1):
            ends[length], at = at, at + ends[length]
        for row in window:
            length = min(lengths[row], _LONG)
            order[ends[length]] = row
            ends[length] += 1
    for at in range(rows.size, order.size):
        order[at] = order[at - 1]
    return order


@jit
def interleaved(matrix: Rows, order: Array, lengths: Array, places: Array) -> Sliced:
    """Slice the rows in `order`. Column j moves to `places[j]`, and `lengths` counts the entries that remain."""
    starts, columns, data = matrix
    count = order.size // LANES
    begins = np.zeros(count + 1, np.int64)
    for k in range(count):
        longest = 0
        for lane in range(LANES):
            longest = max(longest, lengths[order[LANES * k + lane]])
        begins[k + 1] = begins[k] + longest
    head = 2 + count + order.size
    indices, values = np.zeros(head + LANES * begins[count], np.uint32), np.zeros(LANES * begins[count])
    indices[0] = count
    for k in range(count + 1):
        indices[1 + k] = begins[k]
    for at in range(order.size):
        row = np.int64(order[at])
        indices[2 + count + at] = row
        entry = LANES * begins[at // LANES] + at % LANES
        for k in range(starts[row], starts[row + 1]):
            place = places[columns[k]]
            if place != LEFT_OUT:
                indices[head + entry], values[entry] = place, data[k]
                entry += LANES
    return indices, values


@jit(inline="always")
def layout(indices: Array) -> tuple[Array, Array, Array]:
    """Return the start of each slice (in fours of entries), the rows of the slices, and the column of each value."""
    count = np.int64(indices[0])
    return indices[1 : count + 2], indices[count + 2 : 5 * count + 2], indices[5 * count + 2 :]


@jit(_nrt=False)
def multiply(indices: Array, values: Array, v: Array, out: Array) -> None:
    begins, rows, columns = layout(indices)
    for k in range(begins.size - 1):
        totals = sums(columns, values, v, LANES * np.int64(begins[k]), LANES * np.int64(begins[k + 1]))
        for lane in range(LANES):
            # An unsigned index spares Numba's test for a negative one.
            out[rows[np.uint64(LANES * k + lane)]] = totals[lane]


@jit(_nrt=False)
def multiply_in_order(begins: Array, columns: Array, values: Array, v: Array, out: Array) -> None:
    """Fill `out` with the product in the order of the slices, starting at the slice `begins[0]`."""
    for k in range(out.size // LANES):
        totals = sums(columns, values, v, LANES * np.int64(begins[k]), LANES * np.int64(begins[k + 1]))
        for lane in range(LANES):
            out[np.uint64(LANES * k + lane)] = totals[lane]
