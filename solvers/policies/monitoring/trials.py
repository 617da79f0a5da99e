"""Monitoring a randomised method: a statistical test between two step sizes (Fercoq 2024, Algorithm 7)."""

import math
from dataclasses import dataclass, field
from statistics import NormalDist
from typing import Literal, NamedTuple

import numpy as np

Model = Literal["iid", "ar1"]

_SHORTEST_PHASE = 5
_PATIENCE = 3
_ACCEPT, _REJECT = 0.55, 0.45
_STRONGEST_CORRELATION = 0.99


class Estimate(NamedTuple):
    """The mean logarithm of the rate over a phase, the variance of that mean, and the length of the phase."""

    mean: float
    variance: float
    epochs: int


def estimate(log_rates: list[float], model: Model) -> Estimate:
    samples, count = np.array(log_rates), len(log_rates)
    variance = float(samples.var(ddof=1)) / count
    if model == "ar1":
        before, after = samples[:-1] - samples[:-1].mean(), samples[1:] - samples[1:].mean()
        spread = float(before @ before)
        slope = float(before @ after) / spread if spread else 0.0
        if abs(slope) < _STRONGEST_CORRELATION:
            variance = float(np.mean((after - slope * before) ** 2)) / ((count - 1) * (1 - slope) ** 2)
    # The paper's AR(1) mean a0 / (1 - a1) is fragile when a1 is near 1, so both models use the sample mean.
    return Estimate(float(samples.mean()), variance, count)


def chance_faster(candidate: Estimate, trusted: Estimate) -> float:
    """Return the probability that the candidate is faster. The paper omits the root, and has the wrong sign."""
    lead, deviation = trusted.mean - candidate.mean, math.sqrt(trusted.variance + candidate.variance)
    return NormalDist().cdf(lead / deviation) if deviation else (1 + float(np.sign(lead))) / 2


@dataclass
class Trials:
    """Run a trusted and a candidate step size in turn. A size is sigma divided by the first sigma."""

    factor: float
    """The ratio of the next candidate to the trusted size."""
    shrink: float
    model: Model
    measure: float
    """The optimality measure after the last epoch."""
    candidate: float
    trusted: float = 1.0
    running: float = 1.0
    log_rates: list[float] = field(default_factory=list)
    log_fall: float = 0.0
    latest: dict[float, Estimate] = field(default_factory=dict)
    """The estimate from the latest phase of each size. The rate drifts, so pooling all phases converges slower."""
    rate: float = math.nan

    def trade(self, measure: float) -> float | None:
        """Record the measure after an epoch, and return the factor for tau if the epoch ends a phase."""
        last, self.measure = self.measure, measure
        if not (0 < last < math.inf and 0 < measure < math.inf):
            return None
        self.log_rates.append(math.log(measure) - math.log(last))
        self.log_fall += self.log_rates[-1]
        if not self._phase_is_over():
            return None
        ran = self.running
        self.latest[ran] = estimate(self.log_rates, self.model)
        self.rate = math.exp(self.latest[ran].mean)
        self.log_rates, self.log_fall = [], 0.0
        self.running = self._next_size()
        return ran / self.running

    def _phase_is_over(self) -> bool:
        epochs = len(self.log_rates)
        # Without this limit, which the paper lacks, one bad candidate stalls the run.
        overdue = self.running != self.trusted and epochs >= _PATIENCE * self.latest[self.trusted].epochs
        return epochs >= _SHORTEST_PHASE and (overdue or self.log_fall <= math.log(self.shrink))

    def _next_size(self) -> float:
        if self.candidate not in self.latest:
            return self.candidate
        trusted_ran = self.running == self.trusted
        chance = chance_faster(self.latest[self.candidate], self.latest[self.trusted])
        if chance > _ACCEPT:
            self.trusted = self.candidate
            self.candidate = self._neighbour()
            return self.candidate
        if chance < _REJECT:
            self.factor = 1 / self.factor
            self.candidate = self._neighbour()
        return self.candidate if trusted_ran else self.trusted

    def _neighbour(self) -> float:
        """Return the next candidate. A known size that differs only by rounding is reused, with its estimate."""
        size = self.trusted * self.factor
        return next((known for known in self.latest if math.isclose(known, size)), size)
