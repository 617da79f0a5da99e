from dataclasses import dataclass

from .base import AutoConditionedADMM


@dataclass
class ACAADMM(AutoConditionedADMM):
    """Auto-conditioned accelerated ADMM, for a smooth first block (Lan and Li, Algorithm 4).

    It joins the primal step of `ac_apdhg` to the dual step of `ac_admm`.
    """

    name = "ac_aadmm"
    takes_smooth = True
