"""The test of a user's operator. With a wrong adjoint, a method converges to the solution of another problem."""

import math
import warnings
from collections.abc import Callable

import numpy as np
from numpy.typing import DTypeLike

from ...runtime.arrays import Array, inner, norm
from ...runtime.errors import ParameterError
from ..base import Operator

# An operator that computes in single precision must pass.
_TOLERANCE = 1e-4
_TRIALS = 2


def check_adjoint(A: Operator, dtype: DTypeLike | None = None) -> None:
    """Raise `ParameterError` unless <Ax, y> = <x, A'y> for some vectors of this type, by default the operator's."""
    rows, columns = A.shape
    rng, dtype = np.random.default_rng(0), np.dtype(dtype or A.dtype)

    def drawn(size: int) -> Array:
        parts = rng.standard_normal((2, size))
        return (parts[0] + 1j * parts[1] if dtype.kind == "c" else parts[0]).astype(dtype)

    for _ in range(_TRIALS if rows and columns else 0):
        x, y = drawn(columns), drawn(rows)
        ATy = _product("adjoint", A.adjoint, y, columns)
        if not ATy.imag.any():  # a map from real x to complex y, such as a real FFT
            x = x.real.astype(dtype)
        Ax = _product("product", A.apply, x, rows)
        # A random y reveals an error in a few entries, and y = Ax reveals a wrong scale.
        for v, image in ((y, ATy), (Ax, _product("adjoint", A.adjoint, Ax, columns))):
            left, right = inner(Ax, v), inner(x, image)
            usual = norm(Ax) * norm(v) / math.sqrt(rows) + norm(x) * norm(image) / math.sqrt(columns)
            if not abs(left - right) <= _TOLERANCE * (usual + abs(left)):
                raise _failure(
                    f"<Ax, y> = {left:.6g}, but <x, A'y> = {right:.6g} for some {dtype} x and y. "
                    "Its adjoint (rmatvec) must be the conjugate transpose of a linear product (matvec)"
                )


def _product(name: str, product: Callable[..., Array], v: Array, size: int) -> Array:
    """Return product(v), after checking its shape, that it leaves v alone, and that it writes to `out`."""
    given, out = v.copy(), np.full(size, np.nan, v.dtype)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("error", np.exceptions.ComplexWarning)
            result = np.array(product(given))
            if result.shape != (size,):
                raise ValueError(f"it has the shape {result.shape}, not ({size},)")
            product(given, out)
    except (NotImplementedError, TypeError, ValueError, np.exceptions.ComplexWarning) as error:
        raise ParameterError(
            "A", f"fails the adjoint test: its {name} of a {v.dtype} vector failed: {error}"
        ) from error
    if (given != v).any():
        raise _failure(f"its {name} changes the vector that it is given")
    if not norm(out - result) <= _TOLERANCE * norm(result):
        raise _failure(f"its {name} is not finite, or is not written to `out`")
    return out


def _failure(cause: str) -> ParameterError:
    return ParameterError("A", f"fails the adjoint test: {cause}")
