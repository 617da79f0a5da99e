"""Constant steps beyond the classical bound, for the methods that allow them."""

from dataclasses import dataclass

from ..core.context import Context
from ..core.method import Method
from ..core.problem import Problem
from ..core.records import Steps
from ..runtime.errors import Unsuitable
from .classic import Classic


@dataclass
class Enlarged(Classic):
    """Constant steps with tau sigma |A|² up to 4/3 (He et al. 2021).

    It takes the parameters of `Classic`. The product is safety / (1 - alpha + alpha²) for `generalized_pdhg`, and
    safety * 4/3 for `pdhg`.
    """

    name = "enlarged"

    def check(self, problem: Problem, method: Method) -> None:
        if method.enlargement() is None:
            raise Unsuitable(
                "enlarged steps are known only for generalized_pdhg, and for unrelaxed pdhg with theta = 1"
            )

    def start(self, context: Context) -> Steps:
        return self._steps(context, self.safety * (context.method.enlargement() or 1.0))
