"""What compiled loops do to one element, for every type that they are compiled for."""

from typing import Any

import numpy as np
from numba import types
from numba.extending import overload

from .jit import jit

INLINED: Any = {"forceinline": True, "no_cpython_wrapper": True, "no_cfunc_wrapper": True}


def entry(coefficient: Any, i: int, like: Any) -> Any:
    """Entry i of a vector. A real number stands for all entries, in the precision of the real number `like`."""
    return coefficient[i] if np.ndim(coefficient) else coefficient


@overload(entry, jit_options=INLINED, strict=False)
def _entry(coefficient: Any, i: Any, like: Any) -> Any:
    if isinstance(coefficient, types.Array):
        return lambda coefficient, i, like: coefficient[i]
    if isinstance(coefficient, types.Complex):
        return lambda coefficient, i, like: coefficient
    return lambda coefficient, i, like: type(like)(coefficient)


def dot(a: Any, b: Any) -> Any:
    """Re(conj(a) b)."""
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
    """Numba's own is safe from overflow, and several times slower."""
    if isinstance(v, types.Complex):
        return lambda v: type(v.real)(np.sqrt(np.float64(v.real) ** 2 + np.float64(v.imag) ** 2))
    return lambda v: abs(v)


def clip(v: Any, lower: Any, upper: Any) -> Any:
    """Keeps a NaN, so that divergence shows. A complex v is drawn into the disc of radius `upper`."""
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
    """The factor that takes a vector of this squared length into a ball. The root and the quotient run side by side."""
    factor = np.sqrt(square) * (radius / square)
    return one if square <= radius * radius else factor
