"""Speed-ups over a baseline, paired by instance."""

import math
from collections.abc import Sequence
from functools import cache

import numpy as np
import pandas as pd
import xarray as xr

from ._costs import Costs
from ._cube import labelled
from ._runs import Names, Runs, require

_VALUES = ("speedup", "at_least", "at_most", "low", "high", "coverage")
_COUNTS = ("pairs", "wins", "losses", "censored")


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
    costs = Costs.of(study, measure, tol, positive=True)
    names = runs.frame[by]
    if baseline is None:
        baseline = names.iloc[np.argmax(costs.ran)]
    elif not (names == baseline).any():
        require(str(baseline), names.unique(), by)
    axes = runs.axes(pool, always=("problem_n",))
    table = speedup_table(runs, costs, axes, (names == baseline).to_numpy(), confidence)
    return labelled(runs, table, axes, measure=measure, tol=tol, baseline=baseline)


def check_confidence(confidence: float) -> None:
    if not 0 < confidence < 1:
        raise ValueError(f"confidence must lie between 0 and 1, not {confidence!r}.")


def speedup_table(
    runs: Runs, costs: Costs, axes: Sequence[str], is_baseline: np.ndarray, confidence: float = 0.95
) -> pd.DataFrame:
    contests = runs.contests()
    rival = np.full(contests.max() + 1, -1)
    rival[contests[is_baseline & costs.ran]] = np.flatnonzero(is_baseline & costs.ran)
    rival = rival[contests]
    paired = (rival >= 0) & costs.ran
    with np.errstate(invalid="ignore"):
        lower = np.nan_to_num(costs.at_least[rival] / costs.value, nan=0.0, posinf=np.inf)
        upper = np.nan_to_num(costs.value[rival] / costs.at_least, nan=np.inf, posinf=np.inf)
    lower[is_baseline] = upper[is_baseline] = 1.0
    censored = ~(costs.solved & costs.solved[rival])
    keys, members = runs.cells(axes)
    pairs = [rows[paired[rows]] for rows in members]
    cells = [_compare(lower[rows], upper[rows], int(censored[rows].sum()), confidence) for rows in pairs]
    return keys.join(pd.DataFrame(cells, columns=[*_VALUES, *_COUNTS]))


def _compare(lower: np.ndarray, upper: np.ndarray, censored: int, confidence: float) -> tuple[float, ...]:
    count = len(lower)
    if not count:
        return (np.nan,) * len(_VALUES) + (0,) * len(_COUNTS)
    below, above = sorted(lower.tolist()), sorted(upper.tolist())
    at_least, at_most = _middle(below, undecided=0.0), _middle(above, undecided=np.inf)
    low = high = coverage = np.nan
    if count > 1:
        rank, coverage = _bootstrap_rank(count, confidence)
        low, high = below[rank], above[-1 - rank]
    exact = at_least if at_least == at_most else np.nan
    wins, losses = sum(ratio > 1 for ratio in below), sum(ratio < 1 for ratio in above)
    return exact, at_least, at_most, low, high, coverage, count, wins, losses, censored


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
