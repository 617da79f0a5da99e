"""The step rule of the auto-conditioned methods (Lan and Li, Corollaries 2.4 and 4.3), in their symbols."""

from dataclasses import dataclass, field


@dataclass
class StepRule:
    """The primal step `eta` and the dual weight `tau` of the next iteration."""

    alpha: float
    beta: float
    mu: float
    eta: float
    most_growth: float  # while y is constant nothing else limits eta, which would overflow
    tau: float = 0.0
    count: int = 0  # the iterations done
    total: float = 0.0
    """The sum of the weights eta_2, ..., eta_(count+1). The paper prints eta_1, ..., eta_count, which fails."""
    _earlier_tau: float = 0.0
    _ceiling: float = field(init=False)
    _curvature: float = field(init=False)

    def advance(self, M: float) -> None:
        """Compute the next eta and tau from the local curvature M = L² / mu + H of the last iteration."""
        eta, tau, mu = self.eta, self.tau, self.mu
        if self.count == 0:
            self._ceiling = self.most_growth * eta
            self._curvature = 1 / (4 * (1 - self.beta) * eta)
            eta *= 1 - self.beta
            if 4 * M * eta > 1:
                eta = 1 / (4 * M)
            self.tau = mu
        else:
            eta = min(eta * min(4 / 3, (self._earlier_tau + mu) / tau), self._ceiling)
            load = 4 * mu * M * eta / tau
            if load > 1:
                eta, load = eta / load, 1.0
            self.tau = tau + mu / 2 * (self.alpha + (1 - self.alpha) * load)
        self._curvature = max(self._curvature, M)
        self.eta, self._earlier_tau = eta, tau
        self.count += 1
        self.total += eta

    def factor(self, tight: bool) -> float:
        """Return C, the factor of |x - x0|² / beta in every bound.

        The paper derives its C from the tight 1 / (2 total), which it exceeds unless the step is at its ceiling.
        """
        k, exact = self.count, 1 / (2 * self.total)
        return exact if tight else max(exact, 12 * self._curvature / (6 * k + self.alpha * k * (k - 3)))
