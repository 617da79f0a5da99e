"""Operators on top of one another."""

from itertools import accumulate, pairwise
from typing import Any

import numpy as np
import scipy.sparse

from ...runtime.arrays import Array
from ...runtime.errors import ParameterError
from ...runtime.scratch import Scratch
from ..base import Operator, PlacedBlock
from ..foreign.convert import as_operator
from ..matrix import have_entries


class Stacked(Operator):
    """x -> (A1 x, A2 x, ...), joined into one vector.

    Parameters
    ----------
    *parts
        Anything that `as_operator` takes, all with the same number of columns.
    """

    def __init__(self, *parts: Any) -> None:
        self.parts = [as_operator(part) for part in parts]
        widths = {part.shape[1] for part in self.parts}
        if len(widths) != 1:
            raise ParameterError("parts", f"must share one number of columns, not {sorted(widths)}")
        ends = list(accumulate((part.shape[0] for part in self.parts), initial=0))
        self._rows = [slice(begin, end) for begin, end in pairwise(ends)]
        dtype = np.result_type(*(part.dtype for part in self.parts))
        super().__init__((ends[-1], widths.pop()), dtype, _total([part.squared_norm for part in self.parts]))
        self._scratch = Scratch(1, self.shape[1])

    def apply(self, x: Array, out: Array | None = None) -> Array:
        if out is None:
            out = np.empty(self.shape[0], np.result_type(self.dtype, x))
        for part, rows in zip(self.parts, self._rows, strict=True):
            part.apply(x, out[rows])
        return out

    def adjoint(self, y: Array, out: Array | None = None) -> Array:
        if out is None:
            out = np.empty(self.shape[1], np.result_type(self.dtype, y))
        term = self._scratch(out.dtype)[0]
        self.parts[0].adjoint(y[self._rows[0]], out)
        for part, rows in zip(self.parts[1:], self._rows[1:], strict=True):
            out += part.adjoint(y[rows], term)
        return out

    def squared_frobenius(self) -> float | None:
        return _total([part.squared_frobenius() for part in self.parts])

    def has_entries(self) -> bool:
        return have_entries(self.parts)

    def as_blocks(self) -> list[PlacedBlock]:
        return [
            block._replace(row=rows.start + block.row)
            for part, rows in zip(self.parts, self._rows, strict=True)
            for block in part.as_blocks()
        ]

    def matrix(self) -> scipy.sparse.csr_array | None:
        blocks = [part.matrix() for part in self.parts]
        if any(block is None for block in blocks):
            return None
        return scipy.sparse.vstack([scipy.sparse.csr_array(block) for block in blocks], format="csr")


def _total(terms: list[float | None]) -> float | None:
    return None if None in terms else sum(term or 0.0 for term in terms)


def stacked_parts(A: Operator) -> list[Operator]:
    """Return the operators that A stacks, unscaled and on all of its columns. Any other A is its own only part."""
    blocks = A.as_blocks()
    ends = accumulate((block.operator.shape[0] for block in blocks), initial=0)
    is_stack = all(
        (block.row, block.scale, block.operator.shape[1]) == (end, 1, A.shape[1])
        for block, end in zip(blocks, ends, strict=False)
    )
    return [block.operator for block in blocks] if blocks and is_stack else [A]
