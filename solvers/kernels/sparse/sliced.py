"""Sparse products, four rows at a time.

A loop over one short row spends its time on mispredicted branches and on waiting for the running sum. So rows of like
length are grouped in slices of four, whose entries are interleaved and padded with zeros (the SELL-C-sigma format of
Kreutzer et al. 2014). Each row is still summed in its own order, which gives SciPy's result.
"""

from typing import Any

import numpy as np

from ...arrays import Array
from ...jit import jit

Sliced = tuple[Array, Array]
"""Indices and values. For each slice the indices hold its length, its four rows, and then the column of each value."""

# Rows are sorted only within windows, so that a large product still walks through memory in order.
_WINDOW = 4096


def sliced(matrix: Any) -> Sliced:
    """A SciPy CSR matrix in slices."""
    starts = matrix.indptr.astype(np.int64)
    lengths = starts[1:] - starts[:-1]
    order = np.lexsort((-lengths, np.arange(lengths.size) // _WINDOW))
    # Repeating the last row fills the last slice, and only writes its sum again.
    order = np.concatenate([order, order[-1:].repeat(-order.size % 4)])
    entries = 4 * int(lengths[order[::4]].sum())
    indices, values = np.zeros(entries + 5 * order.size // 4, np.uint32), np.zeros(entries)
    _interleave(starts, matrix.indices.astype(np.uint32), matrix.data, order, indices, values)
    return indices, values


@jit
def _interleave(starts: Array, columns: Array, data: Array, order: Array, indices: Array, values: Array) -> None:
    at = entry = 0
    for first in range(0, order.size, 4):
        length = starts[order[first] + 1] - starts[order[first]]
        indices[at] = length
        for lane in range(4):
            row = order[first + lane]
            indices[at + 1 + lane] = row
            for k in range(starts[row + 1] - starts[row]):
                indices[at + 5 + 4 * k + lane] = columns[starts[row] + k]
                values[entry + 4 * k + lane] = data[starts[row] + k]
        at += 5 + 4 * length
        entry += 4 * length


@jit
def multiply(indices: Array, values: Array, v: Array, out: Array) -> None:
    # Unsigned indices spare Numba's test for negative ones.
    one, two, three, four = np.uint64(1), np.uint64(2), np.uint64(3), np.uint64(4)
    at = entry = np.uint64(0)
    while at < np.uint64(indices.size):
        rows = at + one
        end = entry + four * np.uint64(indices[at])
        at = rows + four
        a = b = c = d = 0.0
        while entry < end:
            a += values[entry] * v[indices[at]]
            b += values[entry + one] * v[indices[at + one]]
            c += values[entry + two] * v[indices[at + two]]
            d += values[entry + three] * v[indices[at + three]]
            at += four
            entry += four
        out[indices[rows]] = a
        out[indices[rows + one]] = b
        out[indices[rows + two]] = c
        out[indices[rows + three]] = d
