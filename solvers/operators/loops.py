"""The compiled products of `Mask`, `CoilMaps` and `Margins`."""

from ..runtime.arrays import Array
from ..runtime.jit import SUMS, jit


@jit
def gather(x: Array, places: Array, out: Array) -> None:
    for i in range(places.size):
        out[i] = x[places[i]]


@jit
def scatter(y: Array, places: Array, out: Array) -> None:
    for i in range(places.size):
        out[places[i]] = y[i]


@jit
def combine_coils(maps: Array, y: Array, out: Array) -> None:
    out.fill(0)
    for coil in range(len(maps)):
        sensitivity, image = maps[coil], y[coil]
        for i in range(out.size):
            out[i] += sensitivity[i].conjugate() * image[i]


@jit(fastmath=SUMS)
def margins(x: Array, out: Array, m: int) -> None:
    """Write the row sums and then the column sums of a matrix of m rows, in one pass."""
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
def margins_adjoint(y: Array, out: Array, m: int) -> None:
    columns = y[m:]
    for i in range(m):
        row, own = out[i * columns.size :], y[i]
        for j in range(columns.size):
            row[j] = own + columns[j]
