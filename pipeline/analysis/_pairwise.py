"""Two contenders compared on the same instances: speed-ups over a baseline, and wins and losses."""

import math
from collections.abc import Hashable, Sequence
from functools import cache
from typing import NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from ._costs import Costs
from ._cube import table_as_dataset, unfold, with_attributes
from ._labels import group_ids
from ._ranking import ranking_axes
from ._runs import Names, Runs, as_list, check_confidence, require, split
from ._targets import Target

SIGNIFICANCE = 0.05
"""The level at which a report takes the sign test to show a lead."""


def speedup(
    study: xr.Dataset,
    measure: str = "iterations",
    *,
    by: str = "policy",
    baseline: str | float | None = None,
    tol: float | None = None,
    metric: str | None = None,
    pool: Names = (),
    confidence: float = 0.95,
) -> xr.Dataset:
    """Return the median over instances of the baseline's cost divided by each contender's.

    Parameters
    ----------
    study, measure, by, tol, metric, pool
        As in `summary`.
    baseline : str or float, optional
        A value of `by`. By default, the sweep's first contender.
    confidence : float
        The nominal level of the percentile bootstrap interval.

    Returns
    -------
    xarray.Dataset
        A pair with an unconverged run (`censored`) only bounds its ratio, so the median lies between `at_least` and
        `at_most`; `speedup` is NaN unless these agree. The interval runs from `low` to `high` (NaN for one pair), and
        `coverage` is its true level, which is lower with few `pairs`. `wins` and `losses` count the decided pairs.
        A pair with a `failed` run bounds nothing, and a contender with no other pairs has no speed-up.
    """
    check_confidence(confidence)
    runs = Runs(study, by)
    costs = Costs.among(runs, measure, Target(tol, metric), positive=True)
    names = runs.frame[by]
    if baseline is None:
        baseline = names.iloc[np.argmax(costs.ran)]
    elif not (names == baseline).any():
        require(str(baseline), names.unique(), by)
    axes = runs.axes(pool, always=("problem_n",))
    # Among pooled instances, the seeds of a randomised method must not count as further instances.
    pooled = bool(set(as_list(pool)) - {"seed"})
    table = speedup_table(runs, costs, axes, (names == baseline).to_numpy(), confidence, by_instance=pooled)
    return table_as_dataset(runs, table, axes, measure=measure, tol=tol, metric=metric, baseline=baseline)


def speedup_table(
    runs: Runs,
    costs: Costs,
    axes: Sequence[str],
    is_baseline: np.ndarray,
    confidence: float = 0.95,
    by_instance: bool = False,
) -> pd.DataFrame:
    pairs = Pairs(runs, costs, is_baseline, by_instance)
    keys, members = runs.cells(axes)
    return keys.join(pd.DataFrame([pairs.over(rows, confidence) for rows in members]))


class Speedup(NamedTuple):
    speedup: float = np.nan
    at_least: float = np.nan
    at_most: float = np.nan
    low: float = np.nan
    high: float = np.nan
    coverage: float = np.nan
    pairs: int = 0
    wins: int = 0
    losses: int = 0
    censored: int = 0


class Pairs:
    """Bounds on the ratio of the baseline's cost to each run's, on the same seed or else `by_instance`.

    A pair in which both runs are copies of another pair's does not count.
    """

    def __init__(self, runs: Runs, costs: Costs, is_baseline: np.ndarray, by_instance: bool = False) -> None:
        costs, contests = (costs.by_instance(runs), runs.instances) if by_instance else (costs, runs.contests)
        baselines = np.full(contests.max() + 1, -1)
        baselines[contests[is_baseline & costs.ran]] = np.flatnonzero(is_baseline & costs.ran)
        rival = baselines[contests]
        pair = pd.Series(runs.original * len(rival) + runs.original[rival]).where((rival >= 0) & costs.ran)
        self._paired = (pair.notna() & ~pair.duplicated()).to_numpy()
        self._censored = ~(costs.solved & costs.solved[rival])
        with np.errstate(invalid="ignore"):
            self._lower = np.nan_to_num(costs.at_least[rival] / costs.value, nan=0.0, posinf=np.inf)
            self._upper = np.nan_to_num(costs.value[rival] / costs.at_least, nan=np.inf, posinf=np.inf)
        self._lower[is_baseline] = self._upper[is_baseline] = 1.0
        # What a run had spent when it crashed says nothing of what its method needs.
        failed = (runs.frame["status"] == "failed").to_numpy() & ~costs.solved
        self._failed = failed | failed[rival]
        self._lower[self._failed & ~is_baseline], self._upper[self._failed & ~is_baseline] = 0.0, np.inf

    def over(self, rows: np.ndarray, confidence: float = 0.95) -> Speedup:
        """Return the median speed-up of the runs at the positions `rows`."""
        rows = rows[self._paired[rows]]
        if self._failed[rows].all():
            return Speedup()
        below, above = sorted(self._lower[rows].tolist()), sorted(self._upper[rows].tolist())
        at_least, at_most = _middle(below, undecided=0.0), _middle(above, undecided=np.inf)
        interval = (np.nan, np.nan, np.nan)
        if len(rows) > 1:
            rank, coverage = _bootstrap_rank(len(rows), confidence)
            interval = (below[rank], above[-1 - rank], coverage)
        wins, losses = sum(ratio > 1 for ratio in below), sum(ratio < 1 for ratio in above)
        exact = at_least if at_least == at_most else np.nan
        return Speedup(exact, at_least, at_most, *interval, len(rows), wins, losses, int(self._censored[rows].sum()))


def _middle(ratios: list[float], undecided: float) -> float:
    """Return the median of sorted ratios on a log scale, so that swapping the two contenders inverts it."""
    first, second = ratios[(len(ratios) - 1) // 2], ratios[len(ratios) // 2]
    if first == second:
        return first
    return undecided if math.isnan(first * second) else math.sqrt(first * second)


@cache
def _bootstrap_rank(count: int, confidence: float) -> tuple[int, float]:
    """Return how many sorted values the bootstrap interval of a median omits at each end, and its true coverage.

    No resampling is needed: the middle of a resample is at most the j-th value exactly when half of the draws are,
    which is a binomial event.
    """
    from scipy.special import bdtr, bdtrc

    at_most_jth = bdtrc((count - 1) // 2, count, np.arange(1, count + 1) / count)
    rank = int(np.argmax(at_most_jth >= (1 - confidence) / 2))
    return rank, float(1 - 2 * bdtr(rank, count, 0.5))


def wins(
    study: xr.Dataset,
    measure: str = "iterations",
    *,
    by: str = "policy",
    tol: float | None = None,
    metric: str | None = None,
    pool: Names = (),
) -> xr.Dataset:
    """Count each contender's wins, losses and ties against each rival.

    Solving an instance beats not solving it. An instance that neither solved is in none of the three counts.

    Parameters
    ----------
    study, measure, by, tol, metric, pool
        As in `summary`.

    Returns
    -------
    xarray.Dataset
        `wins`, `losses` and `ties` against each `rival`, on the `instances` that both ran, and the `p_value` of the
        two-sided sign test: how often two equally good contenders would give so uneven a score.
    """
    runs = Runs(study, by)
    axes = ranking_axes(runs, pool)
    costs, names = Costs.among(runs, measure, Target(tol, metric)), runs.frame[by]
    tables = []
    for rows in split(group_ids(runs.frame, axes[1:])):
        head_to_head = HeadToHead(runs, costs, names, rows)
        keys = runs.frame.iloc[rows].drop_duplicates(by)[axes]
        pairs = keys.merge(keys[by].rename("rival"), how="cross")
        tables.append(pairs.join(pd.DataFrame(map(head_to_head.score, pairs[by], pairs["rival"]))))
    table = pd.concat(tables)
    scores = unfold(table[[by, "rival", *axes[1:]]], {name: ((), table[name].to_numpy()) for name in Score._fields})
    return with_attributes(scores, runs, axes, measure=measure, tol=tol, metric=metric)


class Score(NamedTuple):
    wins: int
    losses: int
    ties: int
    instances: int
    p_value: float


class HeadToHead:
    """The score between any two contenders, from the runs at `rows`. `names` holds each run's contender."""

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
