"""The compiled Walsh-Hadamard transform, in vector instructions.

LLVM does not vectorise butterflies between near neighbours, so the code for eight lanes is emitted here. LLVM splits
such vectors into the registers that the processor has.
"""

from typing import Any

from llvmlite import ir
from numba.core import types
from numba.extending import intrinsic

from ...runtime.arrays import Array
from ...runtime.jit import jit
from ...runtime.prefetch import prefetch

_LANES, _AHEAD = 8, 64
_FIRST = _LANES * 8
"""The number of entries that the first stage transforms at once."""
_IN_CACHE = 4096, 32768
"""The lengths of the segments that are finished one by one, while they are in the level 1 and level 2 caches."""


def _butterflies(count: int, lane_bits: tuple[int, ...] = ()) -> Any:
    """Return an intrinsic that transforms `count` vectors, `stride` apart, across each other and these lane bits."""

    def typed(_: Any, array: Any, at: Any, stride: Any, scale: Any) -> Any:
        def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            data = context.make_array(array)(context, builder, arguments[0]).data
            vector = ir.VectorType(context.get_value_type(array.dtype), _LANES)

            def shuffled(first: Any, second: Any, lanes: list[int]) -> Any:
                return builder.shuffle_vector(first, second, ir.Constant(ir.VectorType(ir.IntType(32), _LANES), lanes))

            starts = [builder.add(arguments[1], builder.mul(arguments[2], arguments[2].type(k))) for k in range(count)]
            places = [builder.bitcast(builder.gep(data, [start]), vector.as_pointer()) for start in starts]
            values = [builder.load(place, align=1, typ=vector) for place in places]
            if lane_bits:
                factor = builder.insert_element(ir.Constant(vector, None), arguments[3], ir.IntType(32)(0))
                values = [builder.fmul(value, shuffled(factor, factor, [0] * _LANES)) for value in values]
            for bit in lane_bits:
                for k, own in enumerate(values):
                    other = shuffled(own, own, [lane ^ bit for lane in range(_LANES)])
                    picked = [lane + _LANES * bool(lane & bit) for lane in range(_LANES)]
                    values[k] = shuffled(builder.fadd(own, other), builder.fsub(other, own), picked)
            for bit in (1, 2, 4)[: count.bit_length() - 1]:
                values = [
                    builder.fsub(values[k ^ bit], own) if k & bit else builder.fadd(own, values[k ^ bit])
                    for k, own in enumerate(values)
                ]
            for place, value in zip(places, values, strict=True):
                builder.store(value, place, align=1)
            return context.get_dummy_value()

        return types.void(array, types.intp, types.intp, array.dtype), emit

    return intrinsic(typed)


_first_real, _first_complex = _butterflies(8, (1, 2, 4)), _butterflies(8, (2, 4))
_eight, _four, _two = _butterflies(8), _butterflies(4), _butterflies(2)


@jit
def _stages(v: Array, begin: int, size: int, stride: int) -> None:
    """Finish the transform of v[begin : begin + size], whose pieces of `stride` entries are transformed already."""
    while stride < size:
        count = min(8, size // stride)
        for first in range(begin, begin + size, count * stride):
            for at in range(first, first + stride, _LANES):
                if count == 8:
                    _eight(v, at, stride, 1.0)
                elif count == 4:
                    _four(v, at, stride, 1.0)
                else:
                    _two(v, at, stride, 1.0)
        stride *= count


@jit
def _short(v: Array, begin: int, size: int, stride: int, scale: float) -> None:
    for i in range(begin, begin + size):
        v[i] *= scale
    while stride < size:
        for i in range(size):
            if not i & stride:
                a, b = v[begin + i], v[begin + i + stride]
                v[begin + i], v[begin + i + stride] = a + b, a - b
        stride *= 2


@jit
def transform(v: Array, parts: int) -> None:
    """Transform each power-of-two block of v in place. With two `parts`, v holds complex numbers as pairs."""
    begin, size = 0, 1 << 62
    while begin < v.size:
        while size > v.size - begin:
            size //= 2
        scale, near, middle = (parts / size) ** 0.5, min(size, _IN_CACHE[0]), min(size, _IN_CACHE[1])
        if size < _FIRST:
            _short(v, begin, size, parts, scale)
        else:
            for outer in range(begin, begin + size, middle):
                for inner in range(outer, outer + middle, near):
                    for at in range(inner, inner + near, _FIRST):
                        if parts == 1:
                            _first_real(v, at, _LANES, scale)
                        else:
                            _first_complex(v, at, _LANES, scale)
                    _stages(v, inner, near, _FIRST)
                _stages(v, outer, middle, near)
            _stages(v, begin, size, middle)
        begin += size


@jit
def gather(source: Array, places: Array, out: Array) -> None:
    # A source that is too large for the fast caches is prefetched.
    early = max(out.size - _AHEAD, 0) if source.size > 2 * _IN_CACHE[1] else 0
    later = places[_AHEAD:]
    for i in range(early):
        prefetch(source, later[i])
        out[i] = source[places[i]]
    rest, others = out[early:], places[early:]
    for i in range(rest.size):
        rest[i] = source[others[i]]


@jit
def scatter(source: Array, places: Array, out: Array) -> None:
    """Write the adjoint of `gather`, for distinct places."""
    for i in range(out.size):
        out[i] = 0
    for i in range(source.size):
        out[places[i]] = source[i]
