"""A quadratic saddle-point problem with a known solution."""

from typing import Any, Self

import numpy as np
import scipy.linalg
import scipy.sparse

from ..accuracy.evaluator import Evaluator
from ..core.problem import Problem
from ..functions import Quadratic
from ..operators import Sparse
from ..runtime.parameters import Positive, Size, checked

_DIAGONAL = 1.001


class ToyQuadratic(Problem):
    """A small quadratic whose iterates spiral, for studying step sizes (Fercoq 2024).

    min over x, max over y of mu/2 |x|² + <Ax, y> - mu_dual/2 |y|², where A has 1.001 on its diagonal and -1 above it.
    The start is all ones and the solution is zero. `error` is the duality gap over mu plus twice the objective.

    Parameters
    ----------
    n, mu, mu_dual
        The length of x and of y, and their positive curvatures.
    """

    name = "toy_quadratic"

    def __init__(self, n: int = 20, mu: float = 0.01, mu_dual: float = 0.1) -> None:
        n, mu, mu_dual = checked("n", n, Size), checked("mu", mu, Positive), checked("mu_dual", mu_dual, Positive)
        entries = _DIAGONAL * scipy.sparse.eye_array(n) - scipy.sparse.eye_array(n, k=1)
        A = Sparse(entries, squared_norm=_squared_norm(n))
        super().__init__(Quadratic(mu), Quadratic(mu_dual), A, x0=np.ones(n), y0=np.ones(n))

    def _new_evaluator(self) -> Evaluator:
        # The optimum is 0, so the gap is compared with the value of one entry of the start.
        return Evaluator(self._terms(), floor=self._objective_floor + self.f.strong_convexity)

    @classmethod
    def instance(cls, n: Size = 20, seed: int = 0, mu: Positive = 0.01, mu_dual: Positive = 0.1) -> Self:
        """Return the problem of size n, which is the same for every seed."""
        return cls(n, mu, mu_dual)

    @classmethod
    def memory_bytes(cls, n: int, data: Any = None) -> int:
        return 600 * n


def _squared_norm(n: int) -> float:
    """Return the largest eigenvalue of the tridiagonal A'A, rounded up past the digits in which machines differ."""
    diagonal = np.full(n, _DIAGONAL**2 + 1)
    diagonal[0] -= 1
    beside = np.full(n - 1, -_DIAGONAL)
    top = scipy.linalg.eigvalsh_tridiagonal(diagonal, beside, select="i", select_range=(n - 1, n - 1))[0]
    return float(np.ceil(top * 1e12) / 1e12)
