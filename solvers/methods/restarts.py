"""When a Halpern iteration with an adaptive metric starts again from its current point."""

import math

from ..runtime.state import Stateful

# The residual is looked at after this many iterations.
CHECK_SPACING = 20
# A restart follows when the residual is this share of its first value, or that share and rising, or when the iterations
# since the last restart are the last share of all.
_SUFFICIENT, _NECESSARY, _LONGEST_SHARE = 0.2, 0.8, 0.2


class Restarts(Stateful):
    """Counts the iterations, and follows the length of the fixed-point residual (after Lu and Yang 2024)."""

    def __init__(self) -> None:
        self.iterations = self.count = self.age = 0
        self._first = self._last = math.inf

    def wants_residual(self) -> bool:
        """Tell whether `is_due` needs the residual of the iteration that has just been counted."""
        return self.age == 1 or self.age % CHECK_SPACING == 0

    def step(self) -> float:
        """Count an iteration, and return the weight that its result gets beside the anchor."""
        self.iterations, self.age = self.iterations + 1, self.age + 1
        return self.age / (self.age + 1)

    def is_due(self, residual: float, least_age: float = 0) -> bool:
        """Tell whether to restart, and if so begin the next round. `least_age` iterations repay a restart."""
        if self.age == 1:
            self._first, self._last = residual, math.inf
            return False
        has_risen, self._last = residual > self._last, residual
        has_fallen = residual <= (_NECESSARY if has_risen else _SUFFICIENT) * self._first
        if self.age < least_age or not (has_fallen or self.age >= _LONGEST_SHARE * self.iterations):
            return False
        self.age, self.count = 0, self.count + 1
        return True
