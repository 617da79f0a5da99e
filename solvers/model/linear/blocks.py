"""The operator of a model: a matrix of blocks, each a product of stages. All its vectors are real."""

import math
from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse

from ...operators import Identity, Operator
from ...operators.base import PlacedBlock
from ...operators.composed.product import Product
from ...runtime.arrays import Array
from ...runtime.scratch import Scratch
from ...runtime.vectors.updates import accumulate
from .entries import Entries, product_entries
from .stages import MOST_FILL, Embedding, RealPart

_CHANGES_TYPE: dict[type, type] = {Embedding: complex, RealPart: float}


class Chain(Product):
    """A product that allocates nothing, between real vectors that hold each complex number as two real ones.

    The first of the stages acts first, and `is_complex` tells whether its input is complex.
    """

    def __init__(self, stages: tuple[Operator, ...], is_complex: bool) -> None:
        super().__init__(*reversed(stages))
        self._types: list[type] = [complex if is_complex else float]
        for stage in stages:
            self._types.append(_CHANGES_TYPE.get(type(stage), self._types[-1]))
        self._scratch = [Scratch(1, stage.shape[0]) for stage in stages[:-1]]
        self.shape = self.shape[0] * (2 if self._types[-1] is complex else 1), self.shape[1] * (2 if is_complex else 1)
        norms: list[Any] = [stage.squared_norm for stage in stages]
        self.dtype, self.squared_norm = np.dtype(float), None if None in norms else math.prod(norms)

    def _intermediates(self) -> list[Any]:
        return [scratch(dtype)[0] for scratch, dtype in zip(self._scratch, self._types[1:], strict=False)]

    def apply(self, x: Array, out: Array | None = None) -> Array:
        out = np.empty(self.shape[0]) if out is None else out
        super().apply(np.ascontiguousarray(x, float).view(self._types[0]), out.view(self._types[-1]))
        return out

    def adjoint(self, y: Array, out: Array | None = None) -> Array:
        out = np.empty(self.shape[1]) if out is None else out
        super().adjoint(np.ascontiguousarray(y, float).view(self._types[-1]), out.view(self._types[0]))
        return out

    def has_entries(self) -> bool:
        return False

    def matrix(self) -> Any:
        return None if (found := _entries(self, MOST_FILL)) is None else found.matrix()


def _entries(A: Operator, most_fill: float) -> Entries | None:
    if type(A) is not Chain:
        return product_entries([A], most_fill)
    return None if complex in A._types else product_entries(A.stages, most_fill)


class Block(NamedTuple):
    """`scale` times an operator, or times the identity if that is None."""

    rows: slice
    columns: slice
    scale: float
    operator: Operator | None


Step = tuple[Any, slice, slice, float]
"""A block's share of a product: its `apply` or `adjoint` (None for the identity), source, target and scale."""


def steps_of(blocks: Iterable[Block], adjoint: bool = False) -> list[Step]:
    """Return the steps of a product with the blocks, or with their adjoints."""
    if adjoint:
        return [(A and A.adjoint, rows, columns, scale) for rows, columns, scale, A in blocks]
    return [(A and A.apply, columns, rows, scale) for rows, columns, scale, A in blocks]


def add_products(steps: list[Step], v: Array, out: Array, scratch: Scratch) -> None:
    """Add each step's product with its part of v to its part of `out`."""
    spares = scratch(float)[0]
    for product, source, target, scale in steps:
        spare = spares[: target.stop - target.start]
        if product is not None:
            product(v[source], spare)
        accumulate(out[target], scale, v[source] if product is None else spare, spare)


class _Schedule:
    """The order of the steps in a product. The first to reach a part of the result writes it, and later ones add."""

    def __init__(self, steps: list[Step], size: int) -> None:
        self.writes, self.adds, is_written = list[Step](), list[Step](), np.zeros(size, bool)
        for step in steps:
            if is_written[step[2]].any():
                self.adds.append(step)
            else:
                self.writes.append(step)
                is_written[step[2]] = True
        edges = np.flatnonzero(np.diff(is_written, prepend=True, append=True)).reshape(-1, 2).tolist()
        self.untouched = [slice(*each) for each in edges]
        self.scratch = Scratch(1, max((target.stop - target.start for _, _, target, _ in self.adds), default=0))

    def multiply(self, v: Array, out: Array) -> Array:
        v = np.ascontiguousarray(v, float)
        for target in self.untouched:
            out[target] = 0
        for product, source, target, scale in self.writes:
            if product is None:
                np.multiply(v[source], scale, out=out[target])
            else:
                product(v[source], part := out[target])
                if scale != 1:
                    part *= scale
        if self.adds:
            add_products(self.adds, v, out, self.scratch)
        return out


class BlockMatrix(Operator):
    """The sum of blocks, which may overlap."""

    def __init__(
        self, shape: tuple[int, int], blocks: list[Block], squared_norm: float | None = None, has_entries: bool = False
    ) -> None:
        super().__init__(shape, float, squared_norm)
        self.blocks, self._has_entries = blocks, has_entries
        # An identity adds as cheaply as it writes, and a scale costs nothing while adding.
        order = sorted(blocks, key=lambda block: (block.operator is None, block.scale != 1))
        self._forward = _Schedule(steps_of(order), shape[0])
        self._backward = _Schedule(steps_of(order, adjoint=True), shape[1])

    def apply(self, x: Array, out: Array | None = None) -> Array:
        return self._forward.multiply(x, np.empty(self.shape[0]) if out is None else out)

    def adjoint(self, y: Array, out: Array | None = None) -> Array:
        return self._backward.multiply(y, np.empty(self.shape[1]) if out is None else out)

    def has_entries(self) -> bool:
        return self._has_entries

    def as_blocks(self) -> list[PlacedBlock]:
        return [
            PlacedBlock(rows.start + inner.row, columns.start + inner.column, scale * inner.scale, inner.operator)
            for rows, columns, scale, A in self.blocks
            for inner in (A or Identity(rows.stop - rows.start)).as_blocks()
        ]

    def matrix(self) -> scipy.sparse.csr_array | None:
        found = [(np.empty(0), np.empty(0, int), np.empty(0, int))]
        for rows, columns, scale, A in self.blocks:
            count = rows.stop - rows.start
            if A is None:
                entries: Entries | None = Entries((count, count), np.ones(count))
            else:
                entries = _entries(A, math.inf if self._has_entries else MOST_FILL)
            if entries is None:
                return None
            row, column = entries.places()
            found.append((scale * entries.values, row + rows.start, column + columns.start))
        values, *places = map(np.concatenate, zip(*found, strict=True))
        return scipy.sparse.csr_array((values, places), shape=self.shape)
