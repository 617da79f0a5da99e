"""The padded rows on which the image kernels work, and the table of sums that has one line for each row.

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
from ...runtime.elements import INLINED
from ...runtime.jit import jit

PAD = 16
"""The left padding, with which the first pixel of a row starts a cache line in either precision."""

# The columns of the table of sums are the fields of `Move`, in their order. A sweep fills this many of them.
NO_SUMS, RESIDUALS, NORMS, LARGEST = 0, 2, 6, 8
COLUMNS = LARGEST

# Counting references to each slice would cost more than a short row, and threads would contend for the counter.
UNCOUNTED: dict[str, Any] = {"_nrt": False}
INNER: dict[str, Any] = UNCOUNTED | INLINED


def _tail(context: Any, builder: Any, signature: Any, source: Any, indices: list[Any]) -> Any:
    """Emit the code of array[a, b, c:], which neither clamps the bounds nor counts a reference."""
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
    """Return array[i, plane, PAD + shift:], whose entry j is the pixel in column j + shift."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        source, i, plane, shift = arguments
        return _tail(context, builder, signature, source, [i, plane, builder.add(shift, shift.type(PAD))])

    return types.Array(array.dtype, 1, "C")(array, types.intp, types.intp, types.intp), emit


@intrinsic
def _data_row(_: Any, array: Any, plane: Any, i: Any) -> Any:
    """Return row i of data of the shape (planes, rows, width). Constant data have only one row."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        source, plane, i = arguments
        rows = builder.extract_value(context.make_array(array)(context, builder, source).shape, 1)
        i = builder.select(builder.icmp_signed("<", i, rows), i, i.type(0))
        return _tail(context, builder, signature, source, [plane, i, i.type(0)])

    return types.Array(array.dtype, 1, "C")(array, types.intp, types.intp), emit


# Intrinsics, because a function that counts no references cannot return a slice. They also compile far faster.
row: Callable[[Array, int, int, int], Array] = cast(Any, _row)
data_row: Callable[[Array, int, int], Array] = cast(Any, _data_row)


@jit(**INNER)
def _largest(changes: Array, i: int, first: int, last: int, width: int) -> float:
    """Return the largest magnitude in these planes of row i. Comparing bits vectorises, and keeps a NaN."""
    bits: Any = 0
    for plane in range(first, last):
        values = row(changes, i, plane, 0)
        for j in range(width):
            bits = max(bits, np.float64(abs(values[j])).view(np.int64))
    return np.int64(bits).view(np.float64)


@jit(**INNER)
def set_largest(changes: Array, i: int, x_planes: int, planes: int, width: int, sums: Array) -> None:
    """Write the largest entries of |dx| and |dy| in row i to `sums`. The planes of dy follow those of dx."""
    sums[-2], sums[-1] = _largest(changes, i, 0, x_planes, width), _largest(changes, i, x_planes, planes, width)


@jit(**INNER)
def clear(sums: Array) -> None:
    for column in range(COLUMNS):
        sums[column] = 0


@jit(**INNER)
def add_to_sums(sums: Array, values: Any) -> None:
    for column, value in enumerate(values):
        sums[column] += value


@jit(**UNCOUNTED)
def add_rows(table: Array, totals: Array) -> None:
    """Add up the columns of sums, and take the maxima of the others. The order does not depend on the threads."""
    clear(totals)
    for i in range(len(table)):
        for column in range(NORMS):
            totals[column] += table[i, column]
        for column in range(NORMS, COLUMNS):
            if table[i, column] > totals[column] or table[i, column] != table[i, column]:
                totals[column] = table[i, column]
