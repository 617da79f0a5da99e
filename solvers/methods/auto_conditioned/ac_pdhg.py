from dataclasses import dataclass

from .base import AutoConditioned


@dataclass
class ACPDHG(AutoConditioned):
    """Auto-conditioned PDHG, with steps from local estimates of |A| (Lan and Li, Algorithm 1).

    It reports a weighted average, and by default restarts from it; `mode` selects the paper's own variants.
    """

    name = "ac_pdhg"
