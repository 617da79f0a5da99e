"""The blocks of rows of a problem, and how often each is drawn."""

from typing import NamedTuple

import numpy as np

from ...core.context import Charged, Context
from ...core.problem import Problem
from ...functions import Function
from ...operators import Operator
from ...operators.spectrum import estimate_squared_norm
from ...runtime.arrays import Array
from .function_parts import allowed_cuts, restricted
from .operator_rows import Rows, cost, divided


class RowBlock(NamedTuple):
    rows: Array
    A: Operator
    g: Function
    probability: float
    sigma_factor: float
    """The largest norm of a block over the norm of this one."""


def row_sets(problem: Problem, count: int) -> list[Rows]:
    return divided(problem.A, count, allowed_cuts(problem.g, problem.A.shape[0]))


class Sampling:
    """Draws from a deck, with replacement. A block whose norm is k times the median has k cards, to the nearest card.

    tau is bounded by the least p_i / |A_i|, so a large block among small ones would otherwise hold them all back.
    """

    def __init__(self, context: Context, count: int) -> None:
        problem, self._rng = context.problem, context.rng
        sets, whole = row_sets(problem, count), cost(problem.A) or 1.0
        operators = [Charged(context, each.A, cost(each.A) / whole if len(sets) > 1 else 1.0) for each in sets]
        norms = np.sqrt([estimate_squared_norm(A) if A.squared_norm is None else A.squared_norm for A in operators])
        self.largest_norm = float(norms.max()) or 1.0
        norms[norms == 0] = np.median(norms[norms > 0]) if norms.any() else 1.0  # any step suits a block of zeros
        cards = np.clip(np.rint(norms / np.median(norms)), 1, len(sets)).astype(int)
        self._deck, probabilities = np.arange(len(sets)).repeat(cards), cards / cards.sum()
        self.tau_bound = float(np.min(probabilities / norms))
        self.blocks = [
            RowBlock(rows, A, restricted(problem.g, problem.A.shape[0], rows), float(p), self.largest_norm / float(N))
            for (rows, _), A, p, N in zip(sets, operators, probabilities, norms, strict=True)
        ]

    def epoch(self) -> list[int]:
        """As many draws as there are cards."""
        return self._deck[self._rng.integers(self._deck.size, size=self._deck.size)].tolist()  # type: ignore[no-any-return]
