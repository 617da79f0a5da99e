"""The operator of expressions that share subexpressions, such as the states of a recurrence."""

from typing import Any

import numpy as np
import scipy.sparse

from ...operators import Operator
from ...runtime.arrays import Array
from ...runtime.scratch import Scratch
from ..language.expressions import Expression, Variable
from ..linear.blocks import BlockMatrix, Step, add_products, steps_of
from ..linear.pieces import dependencies, is_indirect
from ..linear.stages import MOST_FILL
from .layout import block, spans, width


class Substitution(Operator):
    """The map from the variables to the linear parts of the arguments, computed by forward substitution.

    One work vector holds the variables, then the subexpressions, then the arguments. Each piece is a block that reads
    an earlier part of this vector and adds to a later part. A product visits the blocks in order, and a product with
    the adjoint visits them in reverse, so both use each piece once.
    """

    def __init__(self, arguments: list[Expression], variables: list[Variable]) -> None:
        _, subexpressions = dependencies(piece for argument in arguments for piece in argument.pieces)
        sums: list[Any] = [*subexpressions, *arguments]
        parts = spans([width(each) for each in (*variables, *sums)])
        span_of = {id(each): span for each, span in zip((*variables, *subexpressions), parts, strict=False)}
        self._bands = parts[len(variables) :]
        self.blocks = [
            block(piece, rows, span_of[id(piece.source)], each.is_complex)
            for each, rows in zip(sums, self._bands, strict=True)
            for piece in each.pieces
            if piece.scale
        ]
        numbers = {id(each): number for number, each in enumerate(subexpressions)}
        self._uses = [sorted({numbers[id(p.source)] for p in each.pieces if is_indirect(p)}) for each in sums]
        self._first_argument, self._size = len(subexpressions), parts[-1].stop
        self._work, self._spare = Scratch(1, self._size), Scratch(1, max(map(width, (*variables, *sums))))
        self._forward, self._backward = steps_of(self.blocks), steps_of(reversed(self.blocks), adjoint=True)
        super().__init__((sum(map(width, arguments)), sum(map(width, variables))))

    def apply(self, x: Array, out: Array | None = None) -> Array:
        return self._sweep(self._forward, x, slice(self.shape[1]), slice(-self.shape[0], None), out)

    def adjoint(self, y: Array, out: Array | None = None) -> Array:
        return self._sweep(self._backward, y, slice(-self.shape[0], None), slice(self.shape[1]), out)

    def _sweep(self, steps: list[Step], v: Array, start: slice, end: slice, out: Array | None) -> Array:
        work = self._work(float)[0]
        work.fill(0)
        work[start] = v
        add_products(steps, work, work, self._spare)
        return np.positive(work[end], out=out)

    def has_entries(self) -> bool:
        return False

    def matrix(self) -> scipy.sparse.csr_array | None:
        return self.multiplied_out(MOST_FILL, 10 * MOST_FILL)

    def multiplied_out(self, most_entries: float, most_work: float) -> scipy.sparse.csr_array | None:
        """Return the matrix, or None if it is unknown or needs more entries or multiplications than are allowed."""
        local = BlockMatrix((self._size, self._size), self.blocks).matrix()
        if local is None:
            return None
        last_use = {used: number for number, uses in enumerate(self._uses) for used in uses}
        found: dict[int, Any] = {}
        entries = work = 0
        for number, (rows, uses) in enumerate(zip(self._bands, self._uses, strict=True)):
            band = local[rows]
            total = band[:, : self.shape[1]]
            for used in uses:
                factor = band[:, self._bands[used]]
                multiplications = int(np.diff(found[used].indptr)[factor.indices].sum())
                work += multiplications
                if work > most_work or entries + min(multiplications, band.shape[0] * self.shape[1]) > most_entries:
                    return None
                total = total + factor @ found[used]
                if last_use[used] == number:
                    entries -= found.pop(used).nnz
            found[number] = total
            entries += total.nnz
        arguments = [found[number] for number in range(self._first_argument, len(self._bands))]
        return scipy.sparse.csr_array(scipy.sparse.vstack(arguments, format="csr"))
