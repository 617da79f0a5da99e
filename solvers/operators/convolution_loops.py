"""The compiled direct convolution."""

from ..arrays import Array
from ..jit import jit

_STRETCH = 1024


@jit(fastmath=frozenset({"contract"}))
def shifts(v: Array, offsets: Array, weights: Array, out: Array) -> None:
    """out[j] = Σ weights[t] v[j + offsets[t]]. A stretch of `out` stays in the cache, and takes four taps a pass."""
    for first in range(0, out.size, _STRETCH):
        total = out[first : first + _STRETCH]
        for j in range(total.size):
            total[j] = 0
        for t in range(0, offsets.size - 3, 4):
            a, b = v[first + offsets[t] :], v[first + offsets[t + 1] :]
            c, d = v[first + offsets[t + 2] :], v[first + offsets[t + 3] :]
            p, q, r, s = weights[t], weights[t + 1], weights[t + 2], weights[t + 3]
            for j in range(total.size):
                total[j] = total[j] + p * a[j] + q * b[j] + r * c[j] + s * d[j]
        for t in range(offsets.size - offsets.size % 4, offsets.size):
            a, p = v[first + offsets[t] :], weights[t]
            for j in range(total.size):
                total[j] += p * a[j]
