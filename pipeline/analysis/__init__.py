"""Statistics of a study: functions from the Dataset of `open_study` to labelled xarray objects.

Three rules hold throughout. A run that neither converged nor found a certificate is censored: it counts as slower than
any that did. Runs with different parameters or versions get different cells: each swept parameter is a dimension of the
result, unless `pool` names it. Seeds that give the same run count once.

An outside solver has only seconds. Under another measure it counts as skipped, and the attribute `left_out` says so.

`by` names what is compared: "policy", "solver", "method" (both), or any other parameter.
"""

from ._costs import cost, summary
from ._cube import cube
from ._curves import curves
from ._ranking import data_profile, profile, ranking, shifted_geometric_mean
from ._rate import rate
from ._scaling import scaling
from ._sensitivity import sensitivity
from ._speedup import speedup
from ._wins import wins

__all__ = [
    "cost",
    "cube",
    "curves",
    "data_profile",
    "profile",
    "ranking",
    "rate",
    "scaling",
    "sensitivity",
    "shifted_geometric_mean",
    "speedup",
    "summary",
    "wins",
]
