"""The data of a linear program, their checks, and a generator of programs with known solutions."""

from typing import Any, NamedTuple

import numpy as np
import scipy.sparse
from numpy.typing import ArrayLike

from ...core.records import Outcome, Status
from ...operators.composed.scaled import Scaling, scaled_entries
from ...operators.matrix import by_rows
from ...runtime.arrays import Array, norm
from ...runtime.errors import ParameterError
from ...runtime.inputs import bounds

# Modelling tools write a missing bound as 1e20 or 1e30.
_INFINITE = 1e20
ENTRIES_PER_COLUMN = 5


class Program(NamedTuple):
    """Minimise <c, x> + constant subject to row_lower <= Ax <= row_upper and lower <= x <= upper."""

    c: Array
    A: scipy.sparse.csr_array
    row_lower: Array
    row_upper: Array
    lower: Array
    upper: Array
    constant: float

    def scaled(self, scaling: Scaling) -> "Program":
        (rows, columns), (c, A, row_lower, row_upper, lower, upper, constant) = scaling, self
        limits = row_lower * rows, row_upper * rows, lower / columns, upper / columns
        return Program(c * columns, scaled_entries(A, scaling), *limits, constant)

    def contradiction(self) -> Outcome | None:
        """Return the outcome if the bounds of a single row or column cannot be met."""
        _, A, row_lower, row_upper, lower, upper, _ = self
        empty = A.indptr[1:] == A.indptr[:-1]
        for faults, cause in (
            (lower > upper, "the lower bound of column {} is above its upper bound"),
            (row_lower > row_upper, "the lower bound of row {} is above its upper bound"),
            (empty & ((row_lower > 0) | (row_upper < 0)), "row {} is empty, and its bounds exclude 0"),
        ):
            if faults.any():
                return Outcome(Status.INFEASIBLE, f"{cause.format(faults.argmax())} (counting from 0)")
        return None

    def bounds_norm(self) -> float:
        """Return |b|, where b lists the finite row bounds, an equality once."""
        b = np.concatenate([self.row_lower, self.row_upper[self.row_upper != self.row_lower]])
        return norm(b[np.isfinite(b)])

    def best_bounds(self) -> Array:
        """Return the optimal value of each empty column, which may be infinite, and 0 for the other columns."""
        empty = np.bincount(self.A.indices, minlength=self.c.size) == 0
        return np.where(empty & (self.c != 0), np.where(self.c > 0, self.lower, self.upper), 0.0)


def checked_matrix(given: Any, columns: int) -> scipy.sparse.csr_array:
    A = scipy.sparse.csr_array((0, columns)) if given is None else by_rows(given)
    if A.dtype.kind == "c":
        raise ParameterError("A", "must be real")
    if A.shape[1] != columns:
        raise ParameterError("A", f"must have a column for each of the {columns} entries of c, not the shape {A.shape}")
    return A


def checked_bounds(name: str, given: ArrayLike | None, size: int, absent: float) -> Array:
    """Return the bounds as a vector. `absent` is the infinity that stands for no bound."""
    values = bounds(name, given, absent)
    if values.shape not in ((), (size,)):
        raise ParameterError(name, f"must be a number or have {size} entries, not the shape {values.shape}")
    values = np.full(size, values, dtype=float)
    values[values * np.sign(absent) >= _INFINITE] = absent
    return values


def generated(n: int, seed: int) -> dict[str, Any]:
    """Return a sparse program with n columns and n/2 rows of every kind, built around a known primal-dual solution."""
    rng = np.random.default_rng(seed)
    rows, entries = (n + 1) // 2, ENTRIES_PER_COLUMN * n
    places = rng.integers(rows, size=entries), np.repeat(np.arange(n), ENTRIES_PER_COLUMN)
    A = scipy.sparse.csr_array((rng.standard_normal(entries), places), shape=(rows, n))
    x = rng.uniform(0, 2, n)
    lower, upper, reduced_cost = _bounds_around(x, rng, active=0.85)
    row_lower, row_upper, multiplier = _bounds_around(A @ x, rng, active=0.95)
    equality = (multiplier != 0) & (rng.random(rows) < 0.5)
    row_lower[equality] = row_upper[equality] = (A @ x)[equality]
    c = reduced_cost + A.T @ multiplier
    return {"c": c, "A": A, "row_lower": row_lower, "row_upper": row_upper, "lower": lower, "upper": upper}


def _bounds_around(v: Array, rng: np.random.Generator, active: float) -> tuple[Array, Array, Array]:
    """Return bounds that v meets, a share of them tightly, and multipliers that are zero for the others."""
    tight, from_below = rng.random(v.size) < active, rng.random(v.size) < 0.7
    near = np.where(tight, 0.0, rng.uniform(0.1, 2, v.size))
    far = np.where(rng.random(v.size) < 0.3, rng.uniform(0.1, 2, v.size), np.inf)
    multiplier = np.where(tight, rng.uniform(0.1, 2, v.size), 0.0) * np.where(from_below, 1, -1)
    return v - np.where(from_below, near, far), v + np.where(from_below, far, near), multiplier
