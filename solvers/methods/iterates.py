"""The state of the methods that keep x, y, Ax and A'y of their last two iterations."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from ..core.context import Context
from ..core.method import Method
from ..core.records import Move, Need, Point, Steps
from ..runtime.arrays import Array
from ..runtime.vectors.updates import approach, squared_distance
from .moves import Side, measured_move


@dataclass
class KeepsProducts(Method):
    """A method whose step costs one product with A and one with A', and whose residuals then cost none."""

    offers = Need.ALL
    unsaved: ClassVar[tuple[str, ...]] = ("_u", "_v", "_w")  # scratch: one vector like x, and two like y

    def start(self, context: Context) -> None:
        super().start(context)
        self.Ax, self.ATy = context._first_products(self.x, self.y)
        self.old_x, self.old_y, self.old_Ax, self.old_ATy = (v.copy() for v in (self.x, self.y, self.Ax, self.ATy))
        self.steps = Steps(1.0, 1.0)
        self._u, self._v, self._w = np.empty_like(self.x), np.empty_like(self.y), np.empty_like(self.y)

    def _carry_over(self, relaxation: float = 1.0) -> None:
        """Make the current vectors the old ones, from which the next step starts."""
        self.x, self.old_x = carried(self.x, self.old_x, relaxation)
        self.y, self.old_y = carried(self.y, self.old_y, relaxation)
        self.Ax, self.old_Ax = carried(self.Ax, self.old_Ax, relaxation)
        self.ATy, self.old_ATy = carried(self.ATy, self.old_ATy, relaxation)

    def _dual_changes(self) -> tuple[float, float]:
        """Return |dy|² and |A'dy|², which a line search compares."""
        return squared_distance(self.y, self.old_y, self._v), squared_distance(self.ATy, self.old_ATy, self._u)

    def _measured(self, primal: Side, dual: Side, needs: Need) -> Move:
        return measured_move(primal, dual, needs, (self._u, self._v, self._w))

    def point(self) -> Point:
        return Point(self.x, self.y, self.Ax, self.ATy)


def carried(new: Array, old: Array, relaxation: float = 1.0) -> tuple[Array, Array]:
    """Return a vector to overwrite, and the start of the next step: old + relaxation (new - old) (Condat 2013).

    Both reuse the arguments' memory. Methods relax only now, since a relaxed point can leave the domains of f and g.
    """
    if relaxation == 1:
        return old, new
    approach(old, relaxation, new, scratch=new)
    return new, old
