"""Halpern's iteration on a working set of columns and rows, in half steps that threads can share.

Half step 2k updates x and 2k + 1 updates y, in the k-th iteration since the restart. A side is a tuple of: its sliced
matrix (two arrays), its function's table, its working state, the method's own rows, and the slices at which its parts
begin. The loops count no references (`_nrt`), since threads would fight over the counters.
"""

from typing import Any

import numpy as np

from ...methods.anchored.halpern import ANCHOR, CURRENT, HAT, REFLECTED, SCRATCH
from ...runtime.arrays import Array
from ...runtime.jit import SUMS, jit
from . import atomics
from .lanes import LANES
from .loops import prox_in_place
from .sliced import LEFT_OUT, Rows, layout, multiply_in_order

Side = tuple[Array, ...]

# The working state has the rows CURRENT and ANCHOR, and these. The other side multiplies y itself, but x's reflection.
_STEP, _LOW, _HIGH, _REFLECTION = 2, 3, 4, 5
PRIMAL_ROWS, DUAL_ROWS = 6, 5
BLOCK = 512
"""Coordinates that go from the product to the new iterate without leaving the first cache."""
# The entries of the board, a cache line apart: parts done, the half step to end at, whether a side left its box, and
# from CLAIMS on the half step that each part awaits.
LINE = 16
DONE, END, STRAYED, CLAIMS = 0, LINE, LINE + 1, 2 * LINE
_PATIENCE = 100_000
# Room for the rounding of a product.
_MARGIN = 1.01


@jit(inline="always")
def _shown(state: Array) -> Array:
    return state[_REFLECTION if len(state) == PRIMAL_ROWS else CURRENT]


@jit(_nrt=False)
def _half_step(side: Side, v: Array, part: int, weight: float, is_boxed: bool, is_last: bool, buffer: Array) -> bool:
    """Tells whether the vector that the other side multiplies has left its box."""
    indices, values, table, state, own, parts = side
    begins, order, columns = layout(indices)
    sign = -1.0 if len(state) == PRIMAL_ROWS else 1.0
    end, strays = LANES * parts[part + 1], 0
    for first in range(LANES * parts[part], end, BLOCK):
        hat = buffer[: min(BLOCK, end - first)]
        z, anchor, steps = state[CURRENT][first:], state[ANCHOR][first:], state[_STEP][first:]
        shown, lines = _shown(state)[first:], order[first:]
        multiply_in_order(begins[first // LANES :], columns, values, v, hat)
        for i in range(hat.size):
            hat[i] = z[i] + sign * steps[i] * hat[i]
        prox_in_place(table, first, hat, steps)
        if is_last:
            for i in range(hat.size):
                reflected = 2 * hat[i] - z[i]
                own[HAT, lines[i]], own[REFLECTED, lines[i]] = hat[i], reflected
                own[CURRENT, lines[i]] = anchor[i] + weight * (reflected - anchor[i])
        if len(state) == PRIMAL_ROWS:
            for i in range(hat.size):
                shown[i] = reflected = 2 * hat[i] - z[i]
                z[i] = anchor[i] + weight * (reflected - anchor[i])
        else:
            for i in range(hat.size):
                z[i] = anchor[i] + weight * (2 * hat[i] - z[i] - anchor[i])
        if is_boxed:
            low, high = state[_LOW][first:], state[_HIGH][first:]
            for i in range(hat.size):
                strays += (shown[i] < low[i]) | (shown[i] > high[i])
    return strays > 0


@jit(_nrt=False)
def work(
    primal: Side, dual: Side, x_boxed: bool, y_boxed: bool, last: int, board: Array, me: int, buffer: Array
) -> bool:
    """Do this thread's part of each half step, and any part that nobody has begun. False after a long wait.

    So a thread that is late, or absent, holds nobody up. Iteration `last` also writes the method's own rows.
    """
    parts, waited = primal[5].size - 1, 0
    while waited < _PATIENCE:
        half = atomics.read(board, DONE) // parts
        if half >= atomics.read(board, END):
            return True
        waited += 1
        for turn in range(me, me + parts):
            part = turn % parts
            claim = CLAIMS + LINE * part
            if atomics.read(board, claim) == half and atomics.replace(board, claim, half, half + 1):
                side, other, is_boxed = (dual, primal, y_boxed) if half % 2 else (primal, dual, x_boxed)
                k = half // 2
                if _half_step(side, _shown(other[3]), part, (k + 1) / (k + 2), is_boxed, k == last, buffer):
                    board[END], board[STRAYED] = half + 1, 1
                atomics.add(board, DONE, 1)
                waited = 0
                if atomics.read(board, DONE) // parts > half:
                    break
    return False


@jit
def new_board(parts: int, half: int, last: int) -> Array:
    board = np.zeros(CLAIMS + LINE * parts, np.int64)
    board[DONE], board[END] = half * parts, 2 * last + 2
    for part in range(parts):
        board[CLAIMS + LINE * part] = half
    return board


@jit
def alone(primal: Side, dual: Side, x_boxed: bool, y_boxed: bool, half: int, last: int) -> tuple[int, bool]:
    """`work` for sides of one part: the half step at which it ended, and whether a side left its box."""
    board = new_board(np.int64(1), half, last)
    work(primal, dual, x_boxed, y_boxed, last, board, np.int64(0), np.empty(BLOCK))
    return board[END], board[STRAYED] > 0


@jit
def gather(side: Side, steps: Array, centre: Array, radii: Array) -> bool:
    """Fill the working state from the method's rows, and tell whether it is outside its box."""
    order, state, own = layout(side[0])[1], side[3], side[4]
    shown, has_strayed = _shown(state), False
    for i in range(order.size):
        line = order[i]
        shown[i], state[_STEP, i] = own[REFLECTED, line], steps[line]
        state[CURRENT, i], state[ANCHOR, i] = own[CURRENT, line], own[ANCHOR, line]
        state[_LOW, i], state[_HIGH, i] = centre[line] - radii[line], centre[line] + radii[line]
        has_strayed |= abs(shown[i] - centre[line]) > radii[line]
    return has_strayed


@jit
def scatter(side: Side) -> None:
    """Write back what a half step needs, when the iterations end early."""
    order, state, own = layout(side[0])[1], side[3], side[4]
    for i in range(order.size):
        own[CURRENT, order[i]] = state[CURRENT, i]
        if len(state) == PRIMAL_ROWS:
            own[REFLECTED, order[i]] = state[_REFLECTION, i]


@jit
def movable(own: Array, resting: Array, matrix: Rows, sign: float, centre: Array, radii: Array) -> Array:
    """Whether each coordinate is not 0, or could leave it while the other side keeps within its box.

    `resting` holds the least and the greatest pull at which 0 stays. The pull is the product times the sign.
    """
    starts, places, values = matrix
    moves = np.ones(own.shape[1], np.bool_)
    for i in range(moves.size):
        if own[CURRENT, i] == 0 and own[ANCHOR, i] == 0 and own[HAT, i] == 0 and own[REFLECTED, i] == 0:
            pull = reach = 0.0
            for k in range(starts[i], starts[i + 1]):
                pull += values[k] * centre[places[k]]
                reach += abs(values[k]) * radii[places[k]]
            pull, reach = sign * pull, _MARGIN * reach
            moves[i] = not (resting[0, i] <= pull - reach and pull + reach <= resting[1, i])
    return moves


@jit
def kept_lengths(AT: Rows, columns: Array, rows: Array) -> tuple[Array, Array]:
    """The entries of each column and of each row that lie in the working set."""
    starts, places, _ = AT
    in_column, in_row = np.zeros(columns.size, np.uint32), np.zeros(rows.size, np.uint32)
    for j in range(columns.size):
        if columns[j]:
            for k in range(starts[j], starts[j + 1]):
                in_column[j] += rows[places[k]]
                in_row[places[k]] += 1
    return in_column, in_row


@jit
def places_of(order: Array, size: int) -> Array:
    places = np.empty(size, np.uint32)
    places[:] = LEFT_OUT
    for i in range(order.size):
        places[order[i]] = i
    return places


@jit
def norms(primal: Side, dual: Side, dx: Array, Adx: Array) -> tuple[float, float, float]:
    """The sums of dx²/tau, dy²/sigma and dy A dx of the last step.

    They run over whole vectors, so that their rounding does not depend on the working set.
    """
    dx2, dy2 = _energy(primal, dx), _energy(dual, Adx)
    y, (begins, rows, places) = dual[4], layout(dual[0])
    multiply_in_order(begins, places, dual[1], dx, Adx[: rows.size])
    for i in range(rows.size):
        y[SCRATCH, rows[i]] = (y[REFLECTED, rows[i]] - y[HAT, rows[i]]) * Adx[i]
    return dx2, dy2, _total(y[SCRATCH])


@jit
def _energy(side: Side, change: Array) -> Any:
    order, state, own = layout(side[0])[1], side[3], side[4]
    terms = own[SCRATCH]
    terms[:] = 0
    for i in range(order.size):
        change[i] = own[REFLECTED, order[i]] - own[HAT, order[i]]
        terms[order[i]] = change[i] * change[i] / state[_STEP, i]
    return _total(terms)


@jit(fastmath=SUMS)
def _total(v: Array) -> float:
    total = 0.0
    for i in range(v.size):
        total += v[i]
    return total
