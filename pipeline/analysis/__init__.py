"""Statistics of a study: functions from the Dataset of `open_study` to labelled xarray objects.

The things that are compared, such as the policies, are called contenders. Three rules hold throughout:

- A run that neither converged nor found a certificate is censored: it counts as slower than any run that did.
- Runs with different parameters or versions are not mixed: each swept parameter is a dimension of the result.
- Seeds that give the same run count once.

An outside solver has only seconds. Under another measure it counts as skipped, and the attribute `left_out` says so.
The attribute `differences` says where contenders differ in something that was not swept, such as rescaling.
"""

from ._benchmark import benchmark
from ._costs import cost, summary
from ._cube import cube
from ._curves import curves
from ._pairwise import speedup, wins
from ._ranking import data_profile, profile, ranking, shifted_geometric_mean
from ._rate import rate
from ._scaling import scaling
from ._sensitivity import sensitivity

__all__ = [
    "benchmark",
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
