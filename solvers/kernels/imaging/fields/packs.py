"""Products with A and A' on packs: runs of `WIDTH` neighbouring points that are held in vector registers.

Every vector except the data of f starts with a margin, and the positions `at` include that margin.
"""

from typing import Any

from ....runtime.arrays import Array
from ....runtime.jit import jit
from ....runtime.simd import WIDTH, cleared, if_less, load, spread
from ..rows import INNER

CHUNK = 8 * WIDTH
"""The points of one field that a loop handles before it turns to the next field."""


@jit(**INNER)
def product(form: Any, edges: Array, x: Array, field: int, at: int) -> Any:
    """Return a pack of one field of Ax."""
    result = spread(0.0)
    for k in range(form.row_starts[field], form.row_starts[field + 1]):
        term = form.by_row[k]
        here = term.x * form.size + at
        value = load(x, here, WIDTH)
        if term.stride:
            value = cleared(load(x, here + term.stride, WIDTH) - value, edges, at, term.bit)
        result += term.weight * value
    return result


@jit(**INNER)
def adjoint(form: Any, edges: Array, y: Array, field: int, at: int) -> Any:
    """Return a pack of one field of A'y."""
    result = spread(0.0)
    for k in range(form.column_starts[field], form.column_starts[field + 1]):
        term = form.by_column[k]
        here = term.y * form.size + at
        value = load(y, here, WIDTH)
        if term.stride:
            before = cleared(load(y, here - term.stride, WIDTH), edges, at - term.stride, term.bit)
            value = before - cleared(value, edges, at, term.bit)
        result += term.weight * value
    return result


@jit(**INNER)
def clip(v: Any, lower: float, upper: float) -> Any:
    """Clip a pack. A NaN is kept, so that divergence shows."""
    raised = if_less(v, lower, lower, v)
    return if_less(upper, raised, upper, raised)


@jit(**INNER)
def load_data(data: Array, start: int, place: int, count: int) -> Any:
    """Return a pack of a coefficient of f. A start of -1 stands for zeros."""
    return load(data, start + place, count) if start >= 0 else spread(0.0)
