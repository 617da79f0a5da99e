"""Large steps that fall back towards the classical bound when the iteration becomes unstable."""

import math
from dataclasses import dataclass

from ..core.context import Context
from ..core.records import Move, Need, Steps
from ..runtime.parameters import OpenFraction, Size
from .average_eigenvalue import AverageEigenvalue

_GROWTH = 100.0  # of the squared length of a move
_SAFETY = 0.99


@dataclass
class Guarded(AverageEigenvalue):
    """Start with the large steps of `average_eigenvalue`, and shrink them when they prove too large.

    A move is called stiff if tau sigma |A dx|² > |dx|². When a stiff move is ten times as long as any in the last
    window, the method goes back to the window's start, with steps that fit that move. Shrinking ends at the classical
    bound, so the steps change finitely often.

    Parameters
    ----------
    window, shrink
        Both steps are multiplied by `shrink` after a window of this many iterations in which every move was stiff.
    """

    name = "guarded"
    needs = Need.NORMS

    window: Size = 20
    shrink: OpenFraction = 0.85

    _at_bound = False

    def start(self, context: Context) -> Steps:
        self.context = context
        self._reference = self._peak = 0.0
        self._open_window()
        context.mark()
        return super().start(context)

    def is_settled(self) -> bool:
        return self._at_bound

    def update(self, steps: Steps, move: Move) -> Steps:
        if self._at_bound:
            return steps
        tau, sigma, _ = steps
        energy = move.dx2 / tau + move.dy2 / sigma
        stiff = tau * sigma * move.Adx2 > move.dx2
        self._reference = self._reference or energy
        if stiff and energy > _GROWTH * self._reference:
            self.context.go_back()
            self._open_window()
            return self._shrunk(steps, min(self.shrink, math.sqrt(move.dx2 / (tau * sigma * move.Adx2))))
        self._moves += 1
        self._stiff_moves += stiff
        self._peak = max(self._peak, energy)
        if self._moves < self.window:
            return steps
        all_stiff = self._stiff_moves == self._moves
        self._reference = self._peak
        self._open_window()
        self.context.mark()
        return self._shrunk(steps, self.shrink) if all_stiff else steps

    def _open_window(self) -> None:
        self._moves = self._stiff_moves = 0
        self._peak = 0.0

    def _shrunk(self, steps: Steps, factor: float) -> Steps:
        # |A| is first needed here, so a run that never shrinks never pays for it.
        to_bound = math.sqrt(_SAFETY / (self.context.squared_norm() * steps.tau * steps.sigma))
        self._at_bound = factor <= to_bound
        return steps.scaled(min(1.0, max(factor, to_bound)))
