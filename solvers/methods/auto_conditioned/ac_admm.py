from dataclasses import dataclass

from .base import AutoConditionedADMM


@dataclass
class ACADMM(AutoConditionedADMM):
    """Auto-conditioned ADMM, whose steps depend on K but not on B (Lan and Li, Algorithm 2).

    On a problem other than `two_block`, B is the identity and the iterates are those of `ac_pdhg`.
    """

    name = "ac_admm"
