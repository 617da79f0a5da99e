"""The accuracy of a point of a cone program."""

import numpy as np

from ....accuracy.blocks import DualBlock
from ....accuracy.error import Sums
from ....accuracy.evaluator import Evaluator, Residuals
from ....accuracy.norms import weighted_norm
from ....accuracy.terms import Terms
from ....core.records import Point
from ....runtime.arrays import Array


class _ConeBlock(DualBlock):
    """A block of cones that couple their rows."""

    def __init__(self, block: DualBlock, apex: Array, labels: Array) -> None:
        super().__init__(block.function, block.span, block.weight, float)
        self._apex, self._labels = apex, labels

    def spread(self, r: Array, terms: Array) -> Array:
        """Return a vector that is as long as r in each cone, and is proportional to `terms` where a cone has any."""
        length, total = (np.sqrt(np.bincount(self._labels, v * v))[self._labels] for v in (r, terms))
        return np.divide(length * terms, total, out=r.copy(), where=total > 0)

    def clearance(self, s: Array, y: Array) -> float:
        """Return the distance of s from the apex, which takes the place that a bound has in an inequality."""
        return weighted_norm(np.minimum(np.abs(s - self._apex), np.abs(s)), self.weight)


class ConeEvaluator(Evaluator):
    """Measures the points of a program whose rows say that b - Ax lies in cones."""

    def __init__(self, terms: Terms, b: Array, constant: float, floor: float) -> None:
        super().__init__(terms, constant, floor)
        self._squares = terms.A.matrix().power(2)
        self._cone_blocks = []
        for index, block in enumerate(self.g_blocks):
            labels = block.function.coupled_groups(b[block.span].size)
            if block.coefficients is None and labels is not None:
                self.g_blocks[index] = cones = _ConeBlock(block, b[block.span], labels)
                self._cone_blocks.append(cones)

    def residuals(self, point: Point) -> Residuals:
        """Return the residuals, in whose Ax the violation of each cone is spread over its rows by their terms.

        The confirmation compares the violation of each row with the terms of that row. But the projection onto a cone
        moves all its rows, also those with tiny terms, so a cone must be compared as a whole. The sums are unchanged.
        """
        residuals = super().residuals(point)
        s, Ax = residuals.s(), residuals.Ax.copy()
        sizes = np.minimum(np.abs(point.x), self.weights.columns * residuals.scales.length)
        terms = np.sqrt(self._squares @ sizes**2)
        for block in self._cone_blocks:
            span = block.span
            Ax[span] = s[span] + block.spread(Ax[span] - s[span], terms[span])
        return residuals._replace(Ax=Ax)

    def sums(self, point: Point) -> Sums:
        return super().residuals(point).sums
