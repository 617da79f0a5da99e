"""Statistics of a study: functions from the Dataset of `open_study` to labelled xarray objects.

Two rules hold throughout. A run that did not converge is censored: it counts as slower than any that did, and is never
dropped. Runs with different parameters get different cells: each swept parameter is a dimension of the result, unless
`pool` names it. `by` names what is compared: "policy", "solver", "method" (both), or any other parameter.
"""

from ._costs import cost, summary
from ._cube import cube
from ._curves import curves
from ._ranking import profile, ranking, shifted_geometric_mean
from ._rate import rate
from ._scaling import scaling
from ._speedup import speedup

__all__ = [
    "cost",
    "cube",
    "curves",
    "profile",
    "ranking",
    "rate",
    "scaling",
    "shifted_geometric_mean",
    "speedup",
    "summary",
]
