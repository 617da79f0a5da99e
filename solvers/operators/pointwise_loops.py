"""The compiled products of masks and coil maps."""

from ..runtime.arrays import Array
from ..runtime.jit import jit


@jit
def pick(x: Array, places: Array, out: Array) -> None:
    for i in range(places.size):
        out[i] = x[places[i]]


@jit
def place(y: Array, places: Array, out: Array) -> None:
    for i in range(places.size):
        out[places[i]] = y[i]


@jit
def combine(maps: Array, y: Array, out: Array) -> None:
    out.fill(0)
    for coil in range(len(maps)):
        sensitivity, image = maps[coil], y[coil]
        for i in range(out.size):
            out[i] += sensitivity[i].conjugate() * image[i]
