"""The three ways to choose mu, which smooths the dual: the limit of an epoch misses the solution by about mu |y|."""

import math
from dataclasses import dataclass

import numpy as np

from ...core.records import Outcome, Status
from ...runtime.arrays import Array, inner, norm
from ...runtime.state import Stateful
from .epoch import Epoch, Iterate

_TEST_EVERY = 10
_LEAST_LONG_EPOCH = 50
_MOST_CHANGE = 4.0
# At a solution, and where there is none, every restart may push mu the same way.
_MU_RANGE = 1e20


class Mode(Stateful):
    """The algorithm as printed in the paper, which is one epoch that never ends."""

    epochs = 1

    def before_step(self, epoch: Epoch) -> None:
        """Begin a new epoch if one is due. Not doing so earlier lets the driver measure the old epoch's output."""

    def after_step(self, epoch: Epoch) -> Outcome | None:
        return None


class Restarts(Mode):
    """Begin again from the output once its residual has halved, or the epoch is half as long as all before it."""

    def __init__(self, epoch: Epoch) -> None:
        self.epochs, self._earlier_iterations, self._first_mu = 1, 0, epoch.rule.mu
        self._calibrate(epoch, _TEST_EVERY, epoch.slope(epoch.origin))

    def before_step(self, epoch: Epoch) -> None:
        k = epoch.rule.count
        is_long = k >= _LEAST_LONG_EPOCH and 2 * k >= self._earlier_iterations
        if not is_long and (k % _TEST_EVERY or not k):
            return
        output = epoch.average()
        slope = epoch.slope(output)
        if is_long or self._residual(epoch, output, slope) <= self._target:
            mu = epoch.rule.mu * _mu_factor(epoch, output)
            epoch.begin(output, min(max(mu, self._first_mu / _MU_RANGE), self._first_mu * _MU_RANGE))
            self._calibrate(epoch, k, slope)
            self._earlier_iterations += k
            self.epochs += 1

    def _calibrate(self, epoch: Epoch, length: int, slope: Array) -> None:
        """Measure residuals with steps like those that an epoch of this length ends on.

        Unit steps would make the restarts depend on the scale of the constraints, and some runs then stall.
        """
        L = max(epoch.largest_norm, epoch.probe())
        self._s = 2 * length * epoch.rule.mu
        self._eta = 1 / (L * L / self._s + (epoch.sample.smoothness if epoch.sample else 0.0) or 1.0)
        self._target = self._residual(epoch, epoch.origin, slope) / 2

    def _residual(self, epoch: Epoch, at: Iterate, slope: Array) -> float:
        """Return how far one prox step moves x and y."""
        form, eta, s = epoch.form, self._eta, self._s
        dx, dy = at.x - form.f.prox(at.x - eta * slope, eta), np.empty_like(at.y)
        form.dual_step(s * at.y + at.Kx + form.b, s, at.w.copy(), dy)
        dy -= at.y
        return math.sqrt(inner(dx, dx) / eta + inner(dy, dy) * s)


def _mu_factor(epoch: Epoch, output: Iterate) -> float:
    """Return the factor that takes ln mu halfway to the value that balances the two terms of this epoch's bound."""
    primal = 4 * max(epoch.largest_norm, epoch.probe()) * norm(output.x - epoch.origin.x)
    dual = epoch.rule.count * epoch.rule.mu * norm(output.y - epoch.origin.y)
    if not dual > 0:
        return _MOST_CHANGE if primal > 0 else 1.0
    return min(_MOST_CHANGE, max(1 / _MOST_CHANGE, math.sqrt(primal / dual)))


@dataclass
class GuessAndCheck(Mode):
    """Run until the bound certifies the objective; if the constraints then fail, double the guess of |y| and repeat.

    A certificate is `converged` only if `error` is below the stopping tolerance too, or that is 0. Otherwise the run
    ends at its limit or, if it `tightens`, goes on with smaller targets for the objective's excess and the violation.
    """

    excess: float
    violation: float
    guess: float
    radius: float
    rounds: int
    tight_bound: bool
    tightens: bool
    is_over: bool = False
    epochs: int = 1

    @property
    def mu(self) -> float:
        return self.violation / (4 * self.guess)

    def before_step(self, epoch: Epoch) -> None:
        if self.is_over:
            epoch.begin(epoch.origin, self.mu)
            self.is_over = False
            self.epochs += 1

    def after_step(self, epoch: Epoch) -> Outcome | None:
        rule, form = epoch.rule, epoch.form
        excess = rule.factor(self.tight_bound) * self.radius * self.radius / rule.beta
        if rule.count < 3 or not excess <= self.excess:
            return None
        output = epoch.average()
        violation = norm(form.residual(output.Kx, output.w))
        summary = f"the objective exceeds the optimum by at most {excess:.2g}, and the violation is {violation:.2g}"
        if violation <= self.violation:
            met = f"guess and check met its accuracy in round {self.epochs}: {summary}"
            tol = form.context.tol
            if not tol or (error := form.context.method.measure().error) < tol:
                return Outcome(Status.CONVERGED, met)
            if not self.tightens:
                advice = "lower solver.accuracy, or set stop.tol=0 to ask for the certificate alone"
                return Outcome(Status.MAX_ITER, f"{met}; but error is {error:.1e}, not below {tol:g}: {advice}")
            self.excess, self.violation = self.excess / 10, self.violation / 10
        elif 4 * math.sqrt(rule.mu * excess) <= self.violation:
            self.guess *= 2
        else:
            return None
        self.is_over = True
        if self.epochs < self.rounds:
            return None
        advice = "the constraints may have no solution; if they do, raise solver.dual_radius or solver.max_rounds"
        return Outcome(Status.MAX_ITER, f"guess and check used its {self.rounds} rounds: {summary}; {advice}")
