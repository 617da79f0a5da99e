"""Operations on single numbers for compiled loops, each with an overload that picks the code by Numba's types."""

from typing import Any

import numpy as np
from numba import types
from numba.extending import overload

from .jit import jit

INLINED: Any = {"forceinline": True, "no_cpython_wrapper": True, "no_cfunc_wrapper": True}


def entry(coefficient: Any, i: int, like: Any) -> Any:
    """Return entry i of a vector. A real number stands for all entries, in the precision of the number `like`."""
    return coefficient[i] if np.ndim(coefficient) else coefficient


@overload(entry, jit_options=INLINED, strict=False)
def _entry(coefficient: Any, i: Any, like: Any) -> Any:
    if isinstance(coefficient, types.Array):
        return lambda coefficient, i, like: coefficient[i]
    if isinstance(coefficient, types.Complex):
        return lambda coefficient, i, like: coefficient
    return lambda coefficient, i, like: type(like)(coefficient)


def dot(a: Any, b: Any) -> Any:
    """Return Re(conj(a) b)."""
    return (np.conj(a) * b).real


@overload(dot, jit_options=INLINED, strict=False)
def _dot(a: Any, b: Any) -> Any:
    if isinstance(a, types.Complex) and isinstance(b, types.Complex):
        return lambda a, b: a.real * b.real + a.imag * b.imag
    return lambda a, b: a.real * b.real


def modulus(v: Any) -> Any:
    return abs(v)


@overload(modulus, jit_options=INLINED, strict=False)
def _modulus(v: Any) -> Any:
    """Use the plain formula. Numba's `abs` of a complex number is safe from overflow, but several times slower."""
    if isinstance(v, types.Complex):
        return lambda v: type(v.real)(np.sqrt(np.float64(v.real) ** 2 + np.float64(v.imag) ** 2))
    return lambda v: abs(v)


def clip(v: Any, lower: Any, upper: Any) -> Any:
    """Clip v, but keep a NaN, so that divergence shows. Project a complex v onto the disc of radius `upper`."""
    return np.clip(v, lower, upper)


@overload(clip, jit_options=INLINED | {"error_model": "numpy"}, strict=False)
def _clip(v: Any, lower: Any, upper: Any) -> Any:
    def into_disc(v: Any, lower: Any, upper: Any) -> Any:
        size = modulus(v)
        return type(v)(v * (upper / size)) if size > upper else v

    def between(v: Any, lower: Any, upper: Any) -> Any:
        raised = lower if v < lower else v
        return upper if raised > upper else raised

    return into_disc if isinstance(v, types.Complex) else between


@jit(**INLINED)
def shrinkage(square: Any, radius: Any, one: Any) -> Any:
    """Return the factor that projects a vector of this squared length onto a ball."""
    factor = np.sqrt(square) * (radius / square)  # the root and the quotient can run in parallel
    return one if square <= radius * radius else factor
