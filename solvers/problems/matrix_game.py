from typing import Annotated, Any, Self

import numpy as np

from ..errors import ParameterError
from ..functions.simplex import Simplex
from ..parameters import Range
from ..problem import Problem
from ._matrices import matrix_bytes, named_operator


class MatrixGame(Problem):
    """A zero-sum game: the row player's mix y maximises the payoff y'Ax, and the column player's mix x minimises it.

    The objective P = max(Ax) is the most that x can lose, and D = min(A'y) the least that y wins; the game's value lies
    between them. `error` is the relative gap (P - D) / (1 + |P| + |D|). Both players start uniform.
    """

    name = "matrix_game"
    reads = "matrix"

    def __init__(self, payoff: Any) -> None:
        A = named_operator("payoff", payoff)
        if A.dtype.kind == "c" or 0 in A.shape:
            raise ParameterError("payoff", "must be real, with at least one row and one column")
        super().__init__(Simplex(), Simplex(), A)

    @classmethod
    def instance(cls, n: Annotated[int, Range(at_least=2)] = 30, seed: int = 0, data: Any = None) -> Self:
        """2n/3 rows and n columns of payoffs that are uniform in [-1, 1]."""
        return cls(np.random.default_rng(seed).uniform(-1, 1, (2 * n // 3, n)) if data is None else data)

    @classmethod
    def memory_bytes(cls, n: int, data: Any = None) -> int:
        return 6 * n * n + 500 * n if data is None else matrix_bytes(data)
