"""AC-ADMM, whose iteration is in `epoch.py`."""

from dataclasses import dataclass

from .base import AutoConditionedADMM


@dataclass
class ACADMM(AutoConditionedADMM):
    """Auto-conditioned ADMM, whose steps depend on K but not on B (Lan and Li, Algorithm 2).

    Except on `two_block` it is `ACPDHG`. It has the parameters of that, and those of the inner solver of `ADMM`.
    """

    name = "ac_admm"
