"""PDHG, also known as the method of Chambolle and Pock."""

from collections.abc import Callable
from dataclasses import dataclass, field

from ...core.records import Steps
from ...runtime.parameters import NonNegative, Relaxation
from .base import Extrapolated


@dataclass
class PDHG(Extrapolated):
    """The primal-dual hybrid gradient method (Chambolle and Pock 2011).

        x+ = prox(tau f)(x - tau A'y)
        y+ = prox(sigma g)(y + sigma A(x+ + theta (x+ - x)))

    Parameters
    ----------
    theta
        The extrapolation. 0 gives the Arrow-Hurwicz method, which need not converge.
    average
        Report the running average of the iterates, for which the O(1/k) rate is proved.
    relaxation
        Each step goes this many times as far (Condat 2013).
    """

    name = "pdhg"
    takes_theta = True

    theta: NonNegative = 1.0
    average: bool = False
    relaxation: Relaxation = field(default=1.0, kw_only=True)

    def factors(self, steps: Steps) -> tuple[float, float]:
        return (self.theta if steps.theta is None else steps.theta), 0.0

    def is_averaged(self) -> bool:
        return self.average

    def enlargement(self) -> float | None:
        # He et al. (2021) prove 4/3 under equality constraints.
        return 4 / 3 if self.theta == self.relaxation == 1 else None

    def _relaxation(self) -> float:
        return self.relaxation

    def _undoer(self) -> Callable[[], None] | None:
        return self._carry_over if type(self) is PDHG and self.relaxation == 1 and not self.average else None
