from dataclasses import dataclass

from .base import AutoConditioned


@dataclass
class ACAPDHG(AutoConditioned):
    """Auto-conditioned accelerated PDHG, for problems with a smooth term (Lan and Li, Algorithm 3).

    It estimates the gradient's Lipschitz constant locally too. With no smooth term it is `ac_pdhg`.
    """

    name = "ac_apdhg"
    takes_smooth = True
