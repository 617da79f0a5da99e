"""Wins and losses between each two contenders."""

from collections.abc import Hashable
from typing import NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from ._costs import Costs
from ._cube import described, unfold
from ._labels import group_ids
from ._ranking import ranking_axes
from ._runs import Names, Runs, split


def wins(
    study: xr.Dataset, measure: str = "iterations", *, by: str = "policy", tol: float | None = None, pool: Names = ()
) -> xr.Dataset:
    """Each contender's `wins`, `losses` and `ties` against each `rival`, on the `instances` that both ran.

    Solving an instance beats not solving it, and one that neither solved is none of the three. `p_value` is that of the
    two-sided sign test: how often two equally good contenders would give a score this lopsided.
    """
    runs = Runs(study, by)
    axes = ranking_axes(runs, pool)
    costs, names = Costs.among(runs, measure, tol), runs.frame[by]
    tables = []
    for rows in split(group_ids(runs.frame, axes[1:])):
        duels = Duels(runs, costs, names, rows)
        keys = runs.frame.iloc[rows].drop_duplicates(by)[axes]
        pairs = keys.merge(keys[by].rename("rival"), how="cross")
        tables.append(pairs.join(pd.DataFrame(map(duels.score, pairs[by], pairs["rival"]))))
    table = pd.concat(tables)
    scores = unfold(table[[by, "rival", *axes[1:]]], {name: ((), table[name].to_numpy()) for name in Score._fields})
    return described(scores, runs, axes, measure=measure, tol=tol)


class Score(NamedTuple):
    wins: int
    losses: int
    ties: int
    instances: int
    p_value: float


class Duels:
    """Scores between the contenders that `names` gives, from the runs in `rows`."""

    def __init__(self, runs: Runs, costs: Costs, names: pd.Series, rows: np.ndarray) -> None:
        self._instances, self._cost = runs.instances, costs.by_instance(runs).value
        rows = rows[~np.isnan(self._cost[rows])]
        positions = names.iloc[rows].groupby(names.iloc[rows], observed=True, dropna=False).indices
        self._rows = {name: rows[own] for name, own in positions.items()}

    def score(self, name: Hashable, rival: Hashable) -> Score:
        from scipy.special import bdtr

        own, other = (self._rows.get(key, np.zeros(0, int)) for key in (name, rival))
        _, left, right = np.intersect1d(self._instances[own], self._instances[other], return_indices=True)
        ours, theirs = self._cost[own[left]], self._cost[other[right]]
        won, lost = int((ours < theirs).sum()), int((ours > theirs).sum())
        ties = int(((ours == theirs) & np.isfinite(ours)).sum())
        return Score(won, lost, ties, len(ours), min(1.0, 2 * float(bdtr(min(won, lost), won + lost, 0.5))))
