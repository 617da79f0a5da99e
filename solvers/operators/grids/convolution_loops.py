"""The compiled direct convolution."""

from ...runtime.arrays import Array
from ...runtime.jit import jit
from ...runtime.simd import WIDTH, load, spread, store


@jit
def shifts(v: Array, offsets: Array, weights: Array, out: Array, starts: Array, pitch: int, width: int) -> None:
    """Write weighted sums of shifts of a real v, two rows at a time, since those share most of what they read.

    `out` is made of planes, whose rows have this width. In v the planes begin at `starts`, and rows are `pitch` apart.
    `weights` has a column for each of the two rows. The loop reads up to two rows and `WIDTH` entries too many.
    """
    size = out.size // starts.size
    for plane in range(starts.size):
        for first in range(0, size, 2 * width):
            for j in range(0, width, WIDTH):
                at = starts[plane] + first // width * pitch + j
                upper = lower = spread(out.dtype.type(0))
                for t in range(offsets.size):
                    value = load(v, at + offsets[t], WIDTH)
                    if weights[t, 0]:
                        upper += weights[t, 0] * value
                    if weights[t, 1]:
                        lower += weights[t, 1] * value
                store(out, plane * size + first + j, min(width, size - first) - j, upper)
                store(out, plane * size + first + width + j, min(width, size - first - width) - j, lower)
