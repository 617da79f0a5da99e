"""The compiled products of `Gradient` and `FlowBalance`. Loops run over slices of single rows, which vectorise."""

from ...runtime.arrays import Array
from ...runtime.jit import jit


@jit
def gradient(x: Array, out: Array, height: int, width: int) -> None:
    size = x.size
    for row in range(size // width):
        first = row * width
        here, down, across = x[first:], out[first:], out[size + first :]
        if (row + 1) % height:
            below = x[first + width :]
            for j in range(width):
                down[j] = below[j] - here[j]
        else:
            for j in range(width):
                down[j] = 0
        following = x[first + 1 :]
        for j in range(width - 1):
            across[j] = following[j] - here[j]
        across[width - 1] = 0


@jit
def gradient_adjoint(y: Array, out: Array, height: int, width: int) -> None:
    size = out.size
    for row in range(size // width):
        first, place = row * width, row % height
        result, down, across = out[first:], y[first:], y[size + first :]
        inside, following = out[first + 1 :], y[size + first + 1 :]
        for j in range(width - 2):
            inside[j] = across[j] - following[j]
        if width == 1:
            result[0] = 0
        else:
            result[0], result[width - 1] = -across[0], across[width - 2]
        above = y[max(first - width, 0) :]
        if 0 < place < height - 1:
            for j in range(width):
                result[j] = result[j] - down[j] + above[j]
        elif place < height - 1:
            for j in range(width):
                result[j] -= down[j]
        elif place:
            for j in range(width):
                result[j] += above[j]


@jit
def balance_flows(source: Array, sink: Array, out: Array) -> None:
    """Turn `out`, which holds minus the divergence, into divergence - source + sink."""
    for first in range(0, out.size, source.size):
        plane, own = out[first:], sink[first:]
        for j in range(source.size):
            plane[j] = own[j] - plane[j] - source[j]
