"""What a policy may ask of a randomised coordinate method."""

from abc import abstractmethod
from dataclasses import dataclass

from ...method import Method


@dataclass
class CoordinateMethod(Method):
    """An iteration is an epoch of random updates, so one move says little about the rate or the residuals."""

    steps_on_whole_operator = False

    @abstractmethod
    def residual_lengths(self) -> tuple[float, float]:
        """The 2-norms of the primal and dual residuals after the last epoch. Their cost counts as work."""
