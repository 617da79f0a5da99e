"""The compiled loops of Halpern's iteration on a list of entries, which is held by rows as in a CSR matrix."""

from ...runtime.arrays import Array
from ...runtime.jit import jit
from .loops import largest_fall


@jit(fastmath=frozenset({"nsz", "nnan"}))
def listed_steps(
    starts: Array, columns: Array, costs: Array, primal: Array, dual: Array, masses: Array, cap: float,
    scanned_y: Array, tau: float, sigma: float, margin: float, age: int, count: int,
) -> int:  # fmt: skip
    """Do up to `count` iterations, while no unlisted entry can move, and return how many were done."""
    m = starts.size - 1
    x, x0, x_hat, x_reflected = primal[0], primal[1], primal[2], primal[3]
    y, y0, y_hat, y_reflected, sums = dual[0], dual[1], dual[2], dual[3], dual[4]
    v, column_sums = y[m:], sums[m:]
    for done in range(count):
        if largest_fall(scanned_y, y, m) >= margin:
            return done
        weight = (age + done + 1) / (age + done + 2)
        for j in range(column_sums.size):
            column_sums[j] = 0.0
        for i in range(m):
            u, total = y[i], 0.0
            for k in range(starts[i], starts[i + 1]):
                j = columns[k]
                hat = min(max(x[k] - tau * (costs[k] + u + v[j]), 0.0), cap)
                reflected = hat + hat - x[k]
                x[k], x_hat[k], x_reflected[k] = x0[k] + weight * (reflected - x0[k]), hat, reflected
                column_sums[j] += reflected
                total += reflected
            sums[i] = total
        for i in range(y.size):
            hat = y[i] + sigma * (sums[i] - masses[i])
            reflected = hat + hat - y[i]
            y[i], y_hat[i], y_reflected[i] = y0[i] + weight * (reflected - y0[i]), hat, reflected
    return count


@jit
def listed_sums(starts: Array, columns: Array, x: Array, out: Array) -> Array:
    """Write the row sums of x and then its column sums to `out`, and return it."""
    m = starts.size - 1
    column_sums = out[m:]
    for j in range(column_sums.size):
        column_sums[j] = 0.0
    for i in range(m):
        total = 0.0
        for k in range(starts[i], starts[i + 1]):
            column_sums[columns[k]] += x[k]
            total += x[k]
        out[i] = total
    return out
