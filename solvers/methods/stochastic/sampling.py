"""The division of a problem into blocks of rows, and the probability with which `spdhg` draws each."""

from typing import NamedTuple

import numpy as np

from ...core.context import Charged, Context
from ...core.problem import Problem
from ...functions import Blocks, Function
from ...operators import Operator
from ...operators.spectrum import estimate_squared_norm
from ...runtime.arrays import Array
from .operator_rows import Rows, cost, divided


class RowBlock(NamedTuple):
    rows: Array
    A: Operator
    g: Function
    probability: float
    sigma_factor: float  # the largest norm of any block, divided by the norm of this one


def row_sets(problem: Problem, count: int) -> list[Rows]:
    """Divide A into blocks of rows, so that the rows which the prox of g couples stay together."""
    may_cut = np.ones(problem.A.shape[0] + 1, bool)
    for term, span in problem.g.as_blocks(problem.A.shape[0]):
        may_cut[span.start + 1 : span.stop] = term._restricted(np.arange(1)) is not None
    return divided(problem.A, count, may_cut)


class Sampling:
    """Draws blocks with replacement. One whose norm is k times the median has the weight k, rounded to a whole number.

    tau is bounded by the least p_i / |A_i|, so a large block among small ones would otherwise hold them all back.
    """

    def __init__(self, context: Context, count: int) -> None:
        problem, self._rng = context.problem, context.rng
        sets, whole = row_sets(problem, count), cost(problem.A) or 1.0
        operators = [Charged(context, each.A, cost(each.A) / whole if len(sets) > 1 else 1.0) for each in sets]
        norms = np.sqrt([estimate_squared_norm(A) if A.squared_norm is None else A.squared_norm for A in operators])
        self.largest_norm = float(norms.max()) or 1.0
        norms[norms == 0] = np.median(norms[norms > 0]) if norms.any() else 1.0  # any step suits a block of zeros
        weights = np.clip(np.rint(norms / np.median(norms)), 1, len(sets)).astype(int)
        self._pool, probabilities = np.arange(len(sets)).repeat(weights), weights / weights.sum()
        self.tau_bound = float(np.min(probabilities / norms))
        self.blocks = [
            RowBlock(rows, A, _terms_in(problem.g, problem.A.shape[0], rows), float(p), self.largest_norm / float(N))
            for (rows, _), A, p, N in zip(sets, operators, probabilities, norms, strict=True)
        ]

    def epoch(self) -> list[int]:
        """Return the blocks of one epoch, which has as many draws as the weights add up to."""
        return self._pool[self._rng.integers(self._pool.size, size=self._pool.size)].tolist()  # type: ignore[no-any-return]


def _terms_in(g: Function, size: int, numbers: Array) -> Function:
    """Return the terms of g in the coordinates with these ascending numbers, which split no coupled rows."""
    if numbers.size == size:
        return g
    parts = []
    for term, span in g.as_blocks(size):
        first, last = np.searchsorted(numbers, (span.start, span.stop))
        own = numbers[first:last] - span.start
        if own.size:
            part = term if own.size == span.stop - span.start else term._restricted(own)
            assert part is not None
            parts.append((part, own.size))
    return parts[0][0] if len(parts) == 1 else Blocks(*parts)
