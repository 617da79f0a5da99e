"""AC-APDHG, whose iteration is in `epoch.py`."""

from dataclasses import dataclass

from .base import AutoConditioned


@dataclass
class ACAPDHG(AutoConditioned):
    """Auto-conditioned accelerated PDHG, for problems with a smooth term (Lan and Li, Algorithm 3).

    It adds local estimates of the gradient's Lipschitz constant to `ACPDHG`, and has the same parameters.
    """

    name = "ac_apdhg"
    takes_smooth = True
