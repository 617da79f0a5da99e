"""AC-PDHG, whose iteration is in `epoch.py`."""

from dataclasses import dataclass

from .base import AutoConditioned


@dataclass
class ACPDHG(AutoConditioned):
    """Auto-conditioned PDHG, with steps from local estimates of |A| (Lan and Li, Algorithm 1).

    Parameters
    ----------
    mode, mu
        How the smoothing mu of the dual is chosen, and its first value. Only `restarted` is not the paper's own.
    alpha, beta
        A smaller alpha lets the steps grow faster. beta is how far the prox centre follows x.
    accuracy, violation
        The absolute errors in the objective and the constraints at which the paper's modes aim.
    primal_radius, dual_radius
        A bound on the distance from the start to a solution, and a guess of |y|.
    max_rounds, tight_bound
        The limit on the rounds of `guess_and_check`, and whether bounds use the actual sum of the steps.
    """

    name = "ac_pdhg"
