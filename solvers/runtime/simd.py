"""A pack: `WIDTH` consecutive numbers as one value of compiled code, which LLVM keeps in vector registers.

Numba vectorises only an innermost loop, so a sum over a table of terms would pass through memory once for each term.
Packs take +, -, * and /, with each other and with numbers. No index is checked.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba.core import cgutils, types
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

WIDTH = 32

_INT = ir.IntType(32)


class _Pack(types.Type):
    def __init__(self, dtype: Any) -> None:
        self.dtype = dtype
        super().__init__(f"Pack({dtype})")


@register_model(_Pack)
class _PackModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: _Pack) -> None:
        super().__init__(manager, kind, ir.VectorType(manager.lookup(kind.dtype).get_value_type(), WIDTH))


def _repeated(builder: Any, value: Any) -> Any:
    one = builder.insert_element(ir.VectorType(value.type, WIDTH)(None), value, _INT(0))
    return builder.shuffle_vector(one, one, ir.VectorType(_INT, WIDTH)(None))


def _packs(context: Any, builder: Any, signature: Any, arguments: Any) -> list[Any]:
    """Return the arguments as packs, in which a single number is repeated."""
    dtype = signature.return_type.dtype
    return [
        value if isinstance(kind, _Pack) else _repeated(builder, context.cast(builder, value, kind, dtype))
        for kind, value in zip(signature.args, arguments, strict=True)
    ]


def _call(builder: Any, name: str, result: Any, *arguments: Any, **options: Any) -> Any:
    kind = ir.FunctionType(result, [each.type for each in arguments])
    return builder.call(cgutils.get_or_insert_function(builder.module, kind, f"llvm.{name}"), arguments, **options)


def _suffix(vector: Any) -> str:
    return f"v{WIDTH}{vector.element.intrinsic_name}"


def _address(context: Any, builder: Any, kind: Any, array: Any, at: Any) -> tuple[Any, Any]:
    """Return a pointer to the pack that begins at array[at], and the LLVM type of that pack."""
    vector = ir.VectorType(context.get_data_type(kind.dtype), WIDTH)
    first = builder.gep(context.make_array(kind)(context, builder, array).data, [at])
    return builder.bitcast(first, vector.as_pointer()), vector


def _by_count(builder: Any, count: Any, whole: Callable[[], Any], masked: Callable[[Any], Any]) -> None:
    """Emit `whole` for a full pack and `masked` for a short one, since masks are slow on some processors."""
    with builder.if_else(builder.icmp_signed(">=", count, count.type(WIDTH)), likely=True) as (full, short):
        with full:
            whole()
        with short:
            places = ir.VectorType(_INT, WIDTH)(list(range(WIDTH)))
            masked(builder.icmp_signed("<", places, _repeated(builder, builder.trunc(count, _INT))))


def _load(_: Any, v: Any, at: Any, count: Any) -> Any:
    """Load v[at : at + WIDTH] of a contiguous real vector, with zeros after the first `count`."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        address, vector = _address(context, builder, v, *arguments[:2])
        result, name = cgutils.alloca_once(builder, vector), f"masked.load.{_suffix(vector)}.p0"
        _by_count(
            builder,
            arguments[2],
            lambda: builder.store(builder.load(address, align=1), result),
            lambda mask: builder.store(_call(builder, name, vector, address, _INT(1), mask, vector(None)), result),
        )
        return builder.load(result)

    return (_Pack(v.dtype)(v, types.int64, types.int64), emit) if v.layout == "C" else None


def _store(_: Any, v: Any, at: Any, count: Any, pack: Any) -> Any:
    """Write the pack to v from `at` on, but no more than `count` numbers."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        address, vector = _address(context, builder, v, *arguments[:2])
        name = f"masked.store.{_suffix(vector)}.p0"
        _by_count(
            builder,
            arguments[2],
            lambda: builder.store(arguments[3], address, align=1),
            lambda mask: _call(builder, name, ir.VoidType(), arguments[3], address, _INT(1), mask),
        )

    return (types.void(v, types.int64, types.int64, _Pack(v.dtype)), emit) if v.layout == "C" else None


def _spread(_: Any, number: Any) -> Any:
    """Return a pack that repeats one real number."""
    return _Pack(number)(number), lambda *given: _packs(*given)[0]


def _cleared(_: Any, pack: Any, flags: Any, at: Any, bits: Any) -> Any:
    """Return the pack, with zeros where the bytes flags[at : at + WIDTH] have one of the bits."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        address, vector = _address(context, builder, flags, *arguments[1:3])
        found = builder.and_(builder.load(address, align=1), _repeated(builder, arguments[3]))
        return builder.select(builder.icmp_unsigned("==", found, vector(None)), arguments[0], arguments[0].type(None))

    return pack(pack, flags, types.int64, types.uint8), emit


def _if_less(_: Any, a: Any, b: Any, then: Any, otherwise: Any) -> Any:
    """Return `np.where(a < b, then, otherwise)`. The last argument must be a pack, and the others may be numbers."""

    def emit(context: Any, builder: Any, *given: Any) -> Any:
        a, b, then, otherwise = _packs(context, builder, *given)
        return builder.select(builder.fcmp_ordered("<", a, b), then, otherwise)

    return otherwise(a, b, then, otherwise), emit


def _total(_: Any, pack: Any) -> Any:
    """Return the sum of the numbers in a pack."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        vector = arguments[0].type
        name = f"vector.reduce.fadd.{_suffix(vector)}"
        return _call(builder, name, vector.element, vector.element(0), *arguments, fastmath=("reassoc",))

    return pack.dtype(pack), emit


def _unary(name: str) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return _call(builder, f"{name}.{_suffix(arguments[0].type)}", arguments[0].type, *arguments)

    return intrinsic(lambda _, pack: (pack(pack), emit))


def _define(operation: Any, instruction: str) -> None:
    """Register an arithmetic operator for packs, through Numba's interface for new types."""

    def result(a: Any, b: Any) -> Any:
        return next((each for each in (a, b) if isinstance(each, _Pack)), None)

    def emit(context: Any, builder: Any, *given: Any) -> Any:
        return getattr(builder, instruction)(*_packs(context, builder, *given), flags=("contract",))

    type_callable(operation)(lambda _: result)
    for kinds in ((_Pack, _Pack), (_Pack, types.Number), (types.Number, _Pack)):
        lower_builtin(operation, *kinds)(emit)


for _name, _instruction in (("add", "fadd"), ("iadd", "fadd"), ("sub", "fsub"), ("mul", "fmul"), ("truediv", "fdiv")):
    _define(getattr(operator, _name), _instruction)

load: Any = intrinsic(_load)
store: Any = intrinsic(_store)
spread: Any = intrinsic(_spread)
cleared: Any = intrinsic(_cleared)
if_less: Any = intrinsic(_if_less)
total: Any = intrinsic(_total)
root, magnitude = _unary("sqrt"), _unary("fabs")
