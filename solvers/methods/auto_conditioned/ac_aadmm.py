"""AC-AADMM, whose iteration is in `epoch.py`."""

from dataclasses import dataclass

from .base import AutoConditionedADMM


@dataclass
class ACAADMM(AutoConditionedADMM):
    """Auto-conditioned accelerated ADMM, for a smooth first block (Lan and Li, Algorithm 4).

    It joins the primal step of `ACAPDHG` to the dual step of `ACADMM`, whose parameters it has.
    """

    name = "ac_aadmm"
    takes_smooth = True
