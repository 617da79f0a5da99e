from dataclasses import dataclass

from ...parameters import NonNegative
from ...records import Steps
from .base import Extrapolated


@dataclass
class PDHG(Extrapolated):
    """The primal-dual hybrid gradient method (Chambolle and Pock 2011).

    `theta` is the extrapolation; 0 is the Arrow-Hurwicz method, which need not converge. `average` reports the running
    average of the iterates, for which the O(1/k) rate is proved.
    """

    name = "pdhg"
    takes_theta = True

    theta: NonNegative = 1.0
    average: bool = False

    def factors(self, steps: Steps) -> tuple[float, float]:
        return (self.theta if steps.theta is None else steps.theta), 0.0

    def is_averaged(self) -> bool:
        return self.average

    def enlargement(self) -> float | None:
        # He et al. (2021) prove 4/3 under equality constraints.
        return 4 / 3 if self.theta == 1 else None
