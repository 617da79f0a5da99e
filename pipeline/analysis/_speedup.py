"""Speed-ups over a baseline, paired by instance."""

import math
from collections.abc import Sequence
from functools import cache
from typing import NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from ._costs import Costs
from ._cube import labelled
from ._runs import Names, Runs, as_list, require


def speedup(
    study: xr.Dataset,
    measure: str = "iterations",
    *,
    by: str = "policy",
    baseline: str | float | None = None,
    tol: float | None = None,
    pool: Names = (),
    confidence: float = 0.95,
) -> xr.Dataset:
    """The median over instances of the baseline's cost divided by each contender's.

    The baseline defaults to the sweep's first contender. A pair with an unconverged run (`censored`) only
    bounds its ratio, so the median lies between `at_least` and `at_most`; `speedup` is NaN unless these agree.
    `low` and `high` are the percentile bootstrap interval, NaN for one pair, and `coverage` is the confidence that it
    really has, which few pairs keep below `confidence`. `wins` and `losses` count the `pairs` that are decided.
    """
    check_confidence(confidence)
    runs = Runs(study, by)
    costs = Costs.among(runs, measure, tol, positive=True)
    names = runs.frame[by]
    if baseline is None:
        baseline = names.iloc[np.argmax(costs.ran)]
    elif not (names == baseline).any():
        require(str(baseline), names.unique(), by)
    axes = runs.axes(pool, always=("problem_n",))
    # Among pooled instances, the seeds of a randomised method must not pass for further ones.
    pooled = bool(set(as_list(pool)) - {"seed"})
    table = speedup_table(runs, costs, axes, (names == baseline).to_numpy(), confidence, by_instance=pooled)
    return labelled(runs, table, axes, measure=measure, tol=tol, baseline=baseline)


def check_confidence(confidence: float) -> None:
    if not 0 < confidence < 1:
        raise ValueError(f"confidence must lie between 0 and 1, not {confidence!r}.")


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

    def over(self, rows: np.ndarray, confidence: float = 0.95) -> Speedup:
        rows = rows[self._paired[rows]]
        if not rows.size:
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
    """The median on a log scale, so that swapping the two contenders inverts it."""
    first, second = ratios[(len(ratios) - 1) // 2], ratios[len(ratios) // 2]
    if first == second:
        return first
    return undecided if math.isnan(first * second) else math.sqrt(first * second)


@cache
def _bootstrap_rank(count: int, confidence: float) -> tuple[int, float]:
    """How many sorted values the bootstrap interval of a median leaves out at each end, and its true coverage.

    No resampling is needed: the middle of a resample is at most the j-th value exactly when half of the draws are,
    which is a binomial event.
    """
    from scipy.special import bdtr, bdtrc

    at_most_jth = bdtrc((count - 1) // 2, count, np.arange(1, count + 1) / count)
    rank = int(np.argmax(at_most_jth >= (1 - confidence) / 2))
    return rank, float(1 - 2 * bdtr(rank, count, 0.5))
