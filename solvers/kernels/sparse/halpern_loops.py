"""Halpern's iteration on a working set of columns and rows, in half steps that threads can share.

Half step 2k updates x and 2k + 1 updates y, in the k-th iteration since the restart. A `Side` holds, for x or for y:
the sliced matrix (two arrays), the function's table, the state on the working set, the method's full vectors, and the
slice at which each thread's part begins. A side's operand is the vector that the other side multiplies: the reflection
of x, or y itself. The working set is valid while each operand stays in its box.
The loops count no references (`_nrt`), since threads would contend for the counters.
"""

from typing import Any

import numpy as np

from ...methods.anchored.halpern import ANCHOR, CURRENT, HAT, REFLECTED, SCRATCH
from ...runtime.arrays import Array
from ...runtime.jit import SUMS, jit
from . import atomics
from .lanes import LANES
from .loops import prox_in_place
from .sliced import Rows, layout, multiply_in_order

Side = tuple[Array, ...]

# The rows of a side's state, after CURRENT and ANCHOR. _LOW and _HIGH are the box, and only x has the last row.
_STEP, _LOW, _HIGH, _REFLECTION = 2, 3, 4, 5
PRIMAL_ROWS, DUAL_ROWS = 6, 5
BLOCK = 512
"""The number of coordinates that are updated together, few enough to stay in the first-level cache."""
# The counters that threads share, a cache line apart: the parts done, the half step to end at, whether an operand has
# left its box, and from _CLAIMS on the next half step of each part.
_CACHE_LINE = 16
_DONE, END, LEFT_BOX, _CLAIMS = 0, _CACHE_LINE, _CACHE_LINE + 1, 2 * _CACHE_LINE
_MOST_SPINS = 100_000
# This factor allows for the rounding of a product.
_MARGIN = 1.01


@jit(inline="always")
def _operand(state: Array) -> Array:
    return state[_REFLECTION if len(state) == PRIMAL_ROWS else CURRENT]


@jit(_nrt=False)
def _half_step(side: Side, v: Array, part: int, weight: float, is_boxed: bool, is_last: bool, buffer: Array) -> bool:
    """Update one part of x or y, and tell whether its operand has left the box."""
    indices, values, table, state, full, parts = side
    begins, order, columns = layout(indices)
    sign = -1.0 if len(state) == PRIMAL_ROWS else 1.0
    end, outside = LANES * parts[part + 1], 0
    for first in range(LANES * parts[part], end, BLOCK):
        hat = buffer[: min(BLOCK, end - first)]
        z, anchor, steps = state[CURRENT][first:], state[ANCHOR][first:], state[_STEP][first:]
        operand, places = _operand(state)[first:], order[first:]
        multiply_in_order(begins[first // LANES :], columns, values, v, hat)
        for i in range(hat.size):
            hat[i] = z[i] + sign * steps[i] * hat[i]
        prox_in_place(table, first, hat, steps)
        if is_last:
            for i in range(hat.size):
                reflected = 2 * hat[i] - z[i]
                full[HAT, places[i]], full[REFLECTED, places[i]] = hat[i], reflected
                full[CURRENT, places[i]] = anchor[i] + weight * (reflected - anchor[i])
        if len(state) == PRIMAL_ROWS:
            for i in range(hat.size):
                operand[i] = reflected = 2 * hat[i] - z[i]
                z[i] = anchor[i] + weight * (reflected - anchor[i])
        else:
            for i in range(hat.size):
                z[i] = anchor[i] + weight * (2 * hat[i] - z[i] - anchor[i])
        if is_boxed:
            low, high = state[_LOW][first:], state[_HIGH][first:]
            for i in range(hat.size):
                outside += (operand[i] < low[i]) | (operand[i] > high[i])
    return outside > 0


@jit(_nrt=False)
def run_shared(
    primal: Side, dual: Side, x_boxed: bool, y_boxed: bool, last: int, counters: Array, thread: int, buffer: Array
) -> bool:
    """Do this thread's part of each half step, and any part that no thread has begun. Return False after a long wait.

    So a thread that is late, or absent, delays no other. Iteration `last` also writes the method's full vectors.
    """
    parts, waited = primal[5].size - 1, 0
    while waited < _MOST_SPINS:
        half = atomics.read(counters, _DONE) // parts
        if half >= atomics.read(counters, END):
            return True
        waited += 1
        for turn in range(thread, thread + parts):
            part = turn % parts
            claim = _CLAIMS + _CACHE_LINE * part
            if atomics.read(counters, claim) == half and atomics.compare_and_swap(counters, claim, half, half + 1):
                side, other, is_boxed = (dual, primal, y_boxed) if half % 2 else (primal, dual, x_boxed)
                k = half // 2
                if _half_step(side, _operand(other[3]), part, (k + 1) / (k + 2), is_boxed, k == last, buffer):
                    counters[END], counters[LEFT_BOX] = half + 1, 1
                atomics.add(counters, _DONE, 1)
                waited = 0
                if atomics.read(counters, _DONE) // parts > half:
                    break
    return False


@jit
def new_counters(parts: int, half: int, last: int) -> Array:
    counters = np.zeros(_CLAIMS + _CACHE_LINE * parts, np.int64)
    counters[_DONE], counters[END] = half * parts, 2 * last + 2
    for part in range(parts):
        counters[_CLAIMS + _CACHE_LINE * part] = half
    return counters


@jit
def run_alone(primal: Side, dual: Side, x_boxed: bool, y_boxed: bool, half: int, last: int) -> tuple[int, bool]:
    """Iterate in one thread. Return the half step at which it ended, and whether an operand left its box."""
    counters = new_counters(np.int64(1), half, last)
    run_shared(primal, dual, x_boxed, y_boxed, last, counters, np.int64(0), np.empty(BLOCK))
    return counters[END], counters[LEFT_BOX] > 0


@jit
def gather(side: Side, steps: Array, centre: Array, radii: Array) -> bool:
    """Fill a side's state from the method's full vectors, and tell whether the operand is outside its box."""
    order, state, full = layout(side[0])[1], side[3], side[4]
    operand, left_box = _operand(state), False
    for i in range(order.size):
        index = order[i]
        operand[i], state[_STEP, i] = full[REFLECTED, index], steps[index]
        state[CURRENT, i], state[ANCHOR, i] = full[CURRENT, index], full[ANCHOR, index]
        state[_LOW, i], state[_HIGH, i] = centre[index] - radii[index], centre[index] + radii[index]
        left_box |= abs(operand[i] - centre[index]) > radii[index]
    return left_box


@jit
def scatter(side: Side) -> None:
    """Copy the iterate and the operand to the full vectors, for iterations that ended before `last`."""
    order, state, full = layout(side[0])[1], side[3], side[4]
    for i in range(order.size):
        full[CURRENT, order[i]] = state[CURRENT, i]
        if len(state) == PRIMAL_ROWS:
            full[REFLECTED, order[i]] = state[_REFLECTION, i]


@jit
def movable(full: Array, slopes: Array, matrix: Rows, sign: float, centre: Array, radii: Array) -> Array:
    """Tell for each coordinate whether it is not 0, or could leave 0 while the other side stays in its box.

    A coordinate stays at 0 while `sign` times its product lies between its two `slopes`, the subdifferential at 0.
    """
    starts, places, values = matrix
    moves = np.ones(full.shape[1], np.bool_)
    for i in range(moves.size):
        if full[CURRENT, i] == 0 and full[ANCHOR, i] == 0 and full[HAT, i] == 0 and full[REFLECTED, i] == 0:
            product = deviation = 0.0
            for k in range(starts[i], starts[i + 1]):
                product += values[k] * centre[places[k]]
                deviation += abs(values[k]) * radii[places[k]]
            product, deviation = sign * product, _MARGIN * deviation
            moves[i] = not (slopes[0, i] <= product - deviation and product + deviation <= slopes[1, i])
    return moves


@jit
def kept_lengths(AT: Rows, columns: Array, rows: Array) -> tuple[Array, Array]:
    """Count the entries of each column and of each row that lie in the working set."""
    starts, places, _ = AT
    in_column, in_row = np.zeros(columns.size, np.uint32), np.zeros(rows.size, np.uint32)
    for j in range(columns.size):
        if columns[j]:
            for k in range(starts[j], starts[j + 1]):
                in_column[j] += rows[places[k]]
                in_row[places[k]] += 1
    return in_column, in_row


@jit
def norms(primal: Side, dual: Side, dx: Array, Adx: Array) -> tuple[float, float, float]:
    """Return the sums of dx²/tau, dy²/sigma and dy A dx of the last step.

    The sums run over the full vectors, so that their rounding does not depend on the working set.
    """
    dx2, dy2 = _weighted_square(primal, dx), _weighted_square(dual, Adx)
    y, (begins, rows, places) = dual[4], layout(dual[0])
    multiply_in_order(begins, places, dual[1], dx, Adx[: rows.size])
    for i in range(rows.size):
        y[SCRATCH, rows[i]] = (y[REFLECTED, rows[i]] - y[HAT, rows[i]]) * Adx[i]
    return dx2, dy2, _total(y[SCRATCH])


@jit
def _weighted_square(side: Side, change: Array) -> Any:
    order, state, full = layout(side[0])[1], side[3], side[4]
    terms = full[SCRATCH]
    terms[:] = 0
    for i in range(order.size):
        change[i] = full[REFLECTED, order[i]] - full[HAT, order[i]]
        terms[order[i]] = change[i] * change[i] / state[_STEP, i]
    return _total(terms)


@jit(fastmath=SUMS)
def _total(v: Array) -> float:
    total = 0.0
    for i in range(v.size):
        total += v[i]
    return total
