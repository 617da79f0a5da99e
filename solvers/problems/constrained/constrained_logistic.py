"""Logistic regression under linear equations."""

from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from ...core.problem import Problem
from ...functions import Linear, Quadratic, Zero
from ...functions.smooth.logistic import Logistic
from ...operators.foreign.convert import named_operator
from ...runtime.errors import ParameterError
from ...runtime.parameters import NonNegative, Size, checked
from .matrices import constrained_samples, constrained_samples_bytes, constraints_on


class ConstrainedLogistic(Problem):
    """Logistic regression under Ax = b: minimise h(x) + mu |x|² / 2, with h the sum of log(1 + exp(-label <p, x>)).

    Parameters
    ----------
    P, labels, A, b
        The samples p as rows, their labels, and the two sides of the constraints. P and A are matrices or operators.
    mu
        The weight of the penalty. With 0, samples that a hyperplane separates may have no minimiser.
    """

    name = "constrained_logistic"
    reads = "samples"

    def __init__(self, P: Any, labels: ArrayLike, A: Any, b: ArrayLike, mu: float = 0.0) -> None:
        P = named_operator("P", P)
        A, side = constraints_on(P, A, b)
        if "c" in (A.dtype.kind, side.dtype.kind):
            raise ParameterError("A", "and b must be real")
        mu = checked("mu", mu, NonNegative)
        super().__init__(Quadratic(mu) if mu else Zero(), Linear(side), A, Logistic(P, labels))

    @classmethod
    def instance(
        cls, n: Size = 20, constraints: Size | None = None, mu: NonNegative = 0.0, seed: int = 0, data: Any = None
    ) -> Self:
        """Take 4n Gaussian samples with random labels, or a file's, under Gaussian constraints (n/4 by default)."""
        P, d, A, b = constrained_samples(n, constraints, seed, data)
        return cls(P, np.sign(d) if data is None else d, A, b, mu)

    @classmethod
    def memory_bytes(cls, n: int, data: Any = None, constraints: int | None = None) -> int:
        return constrained_samples_bytes(n, constraints, data)
