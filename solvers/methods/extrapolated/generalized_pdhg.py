"""The generalized PDHG of He et al."""

from dataclasses import dataclass

from ...core.records import Steps
from ...runtime.parameters import Fraction
from .base import Extrapolated


@dataclass
class GeneralizedPDHG(Extrapolated):
    """PDHG with extrapolation `alpha` and a dual correction, which allows larger steps (He et al. 2021).

    Parameters
    ----------
    alpha
        y is corrected by (1 - alpha) sigma A(x+ - x). Under equality constraints alpha changes only the step's bound.
    average
        Report the running average of the iterates.
    """

    name = "generalized_pdhg"

    alpha: Fraction = 0.5
    average: bool = False

    def factors(self, steps: Steps) -> tuple[float, float]:
        return self.alpha, 1 - self.alpha

    def is_averaged(self) -> bool:
        return self.average

    def enlargement(self) -> float:
        return 1 / (1 - self.alpha + self.alpha**2)
