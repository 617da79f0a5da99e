"""Estimate a deterministic method's rate from the lengths of its moves (Fercoq 2024, Algorithms 4 and 5)."""

import math
from collections import deque
from dataclasses import dataclass, field

_FLAT_SLOPE = 1e-3
_FLAT_CURVATURE = 1e-5
_ROUNDING = 1e-10


@dataclass
class RateEstimator:
    """Power iteration on moves made with constant steps.

    The ratios of successive lengths tend to the spectral radius when the leading eigenvalue is real. For a conjugate
    pair they oscillate, and pass near the radius midway between a trough and a peak.
    """

    length: float = 0.0
    ratios: deque[float] = field(default_factory=deque)
    newest: int = 0
    """The index of the last of `ratios`."""
    trough: int | None = None
    peak: int | None = None

    def add(self, length: float) -> float | None:
        """Record the length of a move, and return the rate if the ratios so far show it."""
        last, self.length = self.length, length
        if not last > 0:
            return None
        ratios = self.ratios
        ratios.append(length / last)
        self.newest += 1
        if len(ratios) < 3:
            return None
        a, b, c, middle = ratios[-3], ratios[-2], ratios[-1], self.newest - 1
        if a > b <= c:
            self.trough = middle
        elif a < b >= c:
            self.peak = middle
        # Troughs and peaks only move on, so no later estimate lies before this midpoint.
        midway = ((self.trough or middle) + (self.peak or middle) + 1) // 2
        while len(ratios) > self.newest - midway + 1:
            ratios.popleft()
        if b < 1 and abs(c - b) <= _FLAT_SLOPE * (1 - b) and abs(a - 2 * b + c) <= _FLAT_CURVATURE * (1 - b) ** 2:
            return b
        return ratios[0] if self.trough and self.peak else None


@dataclass
class RateSearch:
    """Trade the steps in one direction while the rate improves, and reverse the direction when it worsens."""

    factor: float
    """The next factor for tau."""
    shrink: float
    estimator: RateEstimator = field(default_factory=RateEstimator)
    reference: float | None = None
    """The length of the last phase's last move."""
    previous_rate: float = 1.0
    rate: float = math.nan

    def trade(self, length: float) -> float | None:
        """Record the length of a move, and return the factor for tau if it ends a phase."""
        if self.reference is None:
            self.reference = length
        rate = self.estimator.add(length)
        # Changing the steps only after such a fall is what keeps the method convergent.
        if rate is None or not length <= self.shrink * self.reference:
            return None
        # The paper reverses on improvement, and so stalls. The tolerance keeps rounding from deciding a tie.
        if rate > self.previous_rate * (1 + _ROUNDING):
            self.factor = 1 / self.factor
        self.rate = rate
        self.open_phase(length, rate)
        return self.factor

    def open_phase(self, length: float, previous_rate: float) -> None:
        self.reference, self.previous_rate = length, previous_rate
        self.estimator = RateEstimator()
