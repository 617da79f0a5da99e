"""What the image kernels share: padded rows, and the sums that each row contributes to a move.

An image kernel's state has the shape (rows, planes, PAD + width + at least 1). The padding is zero on the left and
repeats the last pixel on the right, so that no loop needs a case for the edges. Loops run over slices of single rows,
because only then does LLVM vectorise them.
"""

from collections.abc import Callable
from typing import Any, cast

import numpy as np
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from ...runtime.arrays import Array
from ...runtime.jit import jit

PAD = 16
"""Keeps the first pixel of a row on a cache line, in either precision."""

# The columns of the table of sums, in the order of the fields of `Move`.
PRIMAL, DUAL, DX2, DY2, DY_ADX, ADX2, DX_MAX, DY_MAX = range(8)
COLUMNS = 8
# How many of them a sweep must fill.
NO_SUMS, RESIDUALS, NORMS, LARGEST = 0, 2, 6, 8

# Counting references to each slice would cost more than a short row, and threads would fight over the counter.
UNCOUNTED: dict[str, Any] = {"_nrt": False, "no_cfunc_wrapper": True}
INNER: dict[str, Any] = UNCOUNTED | {"no_cpython_wrapper": True, "forceinline": True}


def _tail(context: Any, builder: Any, signature: Any, source: Any, indices: list[Any]) -> Any:
    """Emits array[a, b, c:] with no bounds to clamp and no owner to count."""
    kind = signature.args[0]
    array = context.make_array(kind)(context, builder, source)
    view = context.make_array(signature.return_type)(context, builder)
    context.populate_array(
        view,
        data=cgutils.get_item_pointer(context, builder, kind, array, indices),
        shape=[builder.sub(builder.extract_value(array.shape, 2), indices[2])],
        strides=[array.itemsize],
        itemsize=array.itemsize,
        meminfo=None,
    )
    return view._getvalue()


@intrinsic
def _row(_: Any, array: Any, i: Any, plane: Any, shift: Any) -> Any:
    """array[i, plane, PAD + shift:], whose entry j is the pixel in column j + shift."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        source, i, plane, shift = arguments
        return _tail(context, builder, signature, source, [i, plane, builder.add(shift, shift.type(PAD))])

    return types.Array(array.dtype, 1, "C")(array, types.intp, types.intp, types.intp), emit


@intrinsic
def _given_row(_: Any, array: Any, plane: Any, i: Any) -> Any:
    """A row of the problem's data, which has the shape (planes, rows, width), or one row if it is constant."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        source, plane, i = arguments
        rows = builder.extract_value(context.make_array(array)(context, builder, source).shape, 1)
        i = builder.select(builder.icmp_signed("<", i, rows), i, i.type(0))
        return _tail(context, builder, signature, source, [plane, i, i.type(0)])

    return types.Array(array.dtype, 1, "C")(array, types.intp, types.intp), emit


# Intrinsics, because a function that counts no references cannot return a slice. They also compile far faster.
row: Callable[[Array, int, int, int], Array] = cast(Any, _row)
given_row: Callable[[Array, int, int], Array] = cast(Any, _given_row)


@jit(**INNER)
def largest(changes: Array, i: int, first: int, last: int, width: int) -> float:
    """The largest magnitude in these planes of a row. Compared as bits, the loop vectorises and a NaN wins."""
    bits: Any = 0
    for plane in range(first, last):
        values = row(changes, i, plane, 0)
        for j in range(width):
            bits = max(bits, np.float64(abs(values[j])).view(np.int64))
    return np.int64(bits).view(np.float64)


@jit(**UNCOUNTED)
def add_rows(table: Array, totals: Array, summed: int) -> None:
    """Adds the first `summed` columns, and takes the maxima of the rest. Rows go in order, whatever the threads."""
    for column in range(COLUMNS):
        totals[column] = 0
    for i in range(len(table)):
        for column in range(summed):
            totals[column] += table[i, column]
        for column in range(summed, COLUMNS):
            if table[i, column] > totals[column] or table[i, column] != table[i, column]:
                totals[column] = table[i, column]
