"""A convex quadratic that is given by its matrix."""

import math
from typing import Any, Self

import numpy as np
import scipy.sparse
from scipy.linalg import eigvalsh_tridiagonal

from ...operators import Sparse
from ...operators.composed.scaled import Scaling, scaled_entries
from ...operators.factors.fill import predicted_fill
from ...operators.matrix import by_rows
from ...operators.metered import Metered, meter
from ...operators.spectrum import estimate_squared_norm
from ...runtime.arrays import Array, Factors, inner, norm
from ...runtime.errors import ParameterError
from .base import Smooth

# Files print about six digits, so a singular P may have eigenvalues this far below 0 once its diagonal is 1.
_PRINTED = 1e-6
_MOST_MULTIPLICATIONS, _LANCZOS_STEPS = 1e9, 200


class QuadraticForm(Smooth):
    """x'Px / 2.

    Parameters
    ----------
    P
        A real, symmetric and positive semidefinite matrix, dense or sparse, with both triangles.
    """

    takes_complex = False

    def __init__(self, P: Any) -> None:
        self._P = Sparse(checked_convex(P))

    @classmethod
    def _of_convex(cls, P: Any) -> Self:
        """Return the form of a matrix that `checked_convex` has passed already."""
        form = cls.__new__(cls)
        form._P = Sparse(P)
        return form

    def value(self, x: Array) -> float:
        return self.value_and_gradient(x)[0]

    def gradient(self, x: Array) -> Array:
        meter.products += 1
        return self._P.apply(x)

    def value_and_gradient(self, x: Array) -> tuple[float, Array]:
        gradient = self.gradient(x)
        return inner(x, gradient) / 2, gradient

    def lipschitz(self) -> float:
        return math.sqrt(estimate_squared_norm(Metered(self._P)))

    def has_lipschitz(self) -> bool:
        return True

    def as_quadratic_form(self) -> scipy.sparse.csr_array:
        return self._P.matrix()

    def _rescaled(self, factors: Factors) -> Smooth:
        return QuadraticForm._of_convex(scaled_entries(self._P.matrix(), Scaling(factors, factors)))


def checked_convex(given: Any, sign: float = 1.0) -> scipy.sparse.csr_array:
    """Return `sign` times the matrix, stored by rows. Raise `ParameterError` unless that is of a convex quadratic."""
    wanted = "convex" if sign > 0 else "concave, as a maximum needs"
    try:
        P = sign * by_rows(given)
    except ParameterError as error:
        raise ParameterError("P", error.cause) from None
    if P.dtype.kind == "c" or P.shape[0] != P.shape[1]:
        raise ParameterError("P", f"must be a real square matrix, not {P.dtype} of the shape {P.shape}")
    diagonal = P.diagonal()
    if (diagonal < 0).any():
        raise ParameterError(
            "P", f"is not {wanted}: entry {diagonal.argmin()} of its diagonal is {sign * diagonal.min():g}"
        )
    if (is_bare := (diagonal == 0) & (abs(P).sum(axis=0) + abs(P).sum(axis=1) > 0)).any():
        raise ParameterError("P", f"is not {wanted}: row {is_bare.argmax()} has entries, but 0 on the diagonal")
    roots = np.where(diagonal > 0, diagonal, 1.0) ** -0.5
    unit = scaled_entries(P, Scaling(roots, roots))
    if P.nnz and abs(unit - unit.T).max() > _PRINTED:
        raise ParameterError("P", "must be symmetric; give both of its triangles")
    slack = _PRINTED * math.sqrt(np.diff(P.indptr).max(initial=1))
    # By Gershgorin's theorem a dominant diagonal suffices.
    if (abs(unit).sum(axis=1) > 2).any() and not _is_definite(unit + slack * scipy.sparse.eye_array(P.shape[0])):
        raise ParameterError("P", f"is not {wanted}: it has an eigenvalue of the wrong sign")
    return scipy.sparse.csr_array((P + P.T) / 2)


def _is_definite(matrix: Any) -> bool:
    """Tell by the pivots of a factorisation. Where that is too costly, Lanczos' method looks for a counterexample."""
    import qdldl

    size = matrix.shape[0]
    if (
        predicted_fill(matrix, _MOST_MULTIPLICATIONS / 100, _MOST_MULTIPLICATIONS).multiplications
        <= _MOST_MULTIPLICATIONS
    ):
        try:
            return bool((qdldl.Solver(scipy.sparse.csc_matrix(matrix)).factors()[1] > 0).all())
        except ValueError:
            return False
    v, last, diagonal, beside = np.random.default_rng(0).standard_normal(size), np.zeros(size), [], [0.0]
    v /= norm(v)
    for _ in range(_LANCZOS_STEPS):
        image = matrix @ v - beside[-1] * last
        diagonal.append(inner(image, v))
        image -= diagonal[-1] * v
        beside.append(norm(image))
        last, v = v, image / (beside[-1] or 1.0)
    return bool(eigvalsh_tridiagonal(np.array(diagonal), np.array(beside[1:-1]))[0] >= 0)
