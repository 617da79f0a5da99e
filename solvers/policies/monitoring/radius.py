"""The spectral radius of one iteration on a quadratic problem, as a function of the steps."""

from typing import Any

import numpy as np

from ...core.records import Steps
from ...operators import Operator
from ...runtime.arrays import Array

_NEGLIGIBLE = 1e-13


def _step_matrix(A: Array, Q: Any, S: Any, steps: Steps, theta: float, correction: float) -> Array:
    """Return the iteration matrix of PDHG for the Hessians diag(Q) of f and diag(S) of g. A may be a stack."""
    (rows, columns), (tau, sigma, _) = A.shape[-2:], steps
    x, y = np.split(np.eye(columns + rows), [columns])
    new_x = (x - tau * A.conj().swapaxes(-1, -2) @ y) / (1 + tau * np.reshape(Q, (-1, 1)))
    Adx = A @ (new_x - x)
    new_y = (y + sigma * (A @ new_x + theta * Adx)) / (1 + sigma * np.reshape(S, (-1, 1))) + correction * sigma * Adx
    return np.concatenate([new_x, new_y], axis=-2)


class ModeRadius:
    """The radius for Hessians that are multiples of the identity, where each singular value has a 2 by 2 matrix."""

    def __init__(self, A: Operator, Q: float, S: float) -> None:
        rows, columns = A.shape
        units = np.eye(min(rows, columns), dtype=A.dtype)
        gram = [A.apply(A.adjoint(unit)) if rows < columns else A.adjoint(A.apply(unit)) for unit in units]
        squares = np.linalg.eigvalsh(gram)
        squares = squares[squares > _NEGLIGIBLE * squares[-1]]
        self.Q, self.S = Q, S
        self.modes = np.sqrt(squares).reshape(-1, 1, 1)
        self.has_null_x, self.has_null_y = squares.size < columns, squares.size < rows

    def __call__(self, steps: Steps, theta: float, correction: float) -> float:
        matrices = _step_matrix(self.modes, self.Q, self.S, steps, theta, correction)
        radii = [float(np.abs(np.linalg.eigvals(matrices)).max(initial=0))]
        # In a null space of A only the prox acts; without curvature the solution is not unique there.
        if self.has_null_x and self.Q:
            radii.append(1 / (1 + steps.tau * self.Q))
        if self.has_null_y and self.S:
            radii.append(1 / (1 + steps.sigma * self.S))
        return max(radii)


class MatrixRadius:
    """The radius for any diagonal Hessians, from the whole iteration matrix."""

    def __init__(self, A: Operator, Q: Any, S: Any) -> None:
        rows, columns = A.shape
        self.A = np.array([A.apply(unit) for unit in np.eye(columns, dtype=A.dtype)]).T
        self.Q, self.S = Q, S
        optimality = np.block([[Q * np.eye(columns), self.A.conj().T], [-self.A, S * np.eye(rows)]])
        self.free = rows + columns - int(np.linalg.matrix_rank(optimality))
        """The dimension of the set of solutions, along which the iteration has the eigenvalue 1."""

    def __call__(self, steps: Steps, theta: float, correction: float) -> float:
        eigenvalues = np.linalg.eigvals(_step_matrix(self.A, self.Q, self.S, steps, theta, correction))
        return float(np.abs(eigenvalues[np.argsort(np.abs(eigenvalues - 1))[self.free :]]).max(initial=0))
