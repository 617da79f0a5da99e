from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from ...core.problem import Problem
from ...functions import Linear, Quadratic, Zero
from ...functions.smooth.logistic import Logistic
from ...runtime.errors import ParameterError
from ...runtime.parameters import NonNegative, Size, checked
from .matrices import constrained_samples, constrained_samples_bytes, constraints_on, named_operator


class ConstrainedLogistic(Problem):
    """Logistic regression under Ax = b: minimise h(x) + mu |x|² / 2, with h the sum of log(1 + exp(-label <p, x>)).

    Samples that a hyperplane separates may have no minimiser unless mu > 0.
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
        """4n Gaussian samples with random labels, or those of a file, under Gaussian constraints (n/4 by default)."""
        P, d, A, b = constrained_samples(n, constraints, seed, data)
        return cls(P, np.sign(d) if data is None else d, A, b, mu)

    @classmethod
    def memory_bytes(cls, n: int, data: Any = None, constraints: int | None = None) -> int:
        return constrained_samples_bytes(n, constraints, data)
