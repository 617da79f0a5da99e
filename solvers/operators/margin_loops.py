"""The compiled products of `Margins`, for a matrix of m rows."""

from ..runtime.arrays import Array
from ..runtime.jit import SUMS, jit


@jit(fastmath=SUMS)
def sums(x: Array, out: Array, m: int) -> None:
    """Those of the rows and of the columns, in one pass."""
    columns = out[m:]
    for j in range(columns.size):
        columns[j] = 0
    for i in range(m):
        row, total = x[i * columns.size :], out.dtype.type(0)
        for j in range(columns.size):
            total += row[j]
            columns[j] += row[j]
        out[i] = total


@jit
def spread(y: Array, out: Array, m: int) -> None:
    columns = y[m:]
    for i in range(m):
        row, own = out[i * columns.size :], y[i]
        for j in range(columns.size):
            row[j] = own + columns[j]
