"""Search the intervals of a contender's keys with Optuna's tree-structured Parzen estimator (Bergstra et al. 2011).

The sampler is seeded and sees only stored results. A repeated command therefore proposes the same values again, and
finds their runs stored: resuming needs no state of its own.
"""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import optuna

from ..planning.hydra.overrides import Interval
from ..planning.tuning_design import Candidate, Contender, Design
from .choosing import Results

# Each round starts the cluster, so values are proposed several at a time. The first round is drawn at random.
_FIRST_ROUND, _LATER_ROUNDS = 8, 4
_DIGITS = 4
_MOST_REPEATS = 200


class Search:
    """The search of one contender, which ends after `design.searched_values` different candidates."""

    def __init__(self, design: Design, contender: Contender) -> None:
        self._design, self._contender = design, contender
        self._asked: list[tuple[optuna.Trial, Candidate]] = []
        # Contenders with the same keys get the same first round.
        seed = contender.first.trials[0].config["seed"] % 2**32
        with _quietly():
            sampler = optuna.samplers.TPESampler(n_startup_trials=_FIRST_ROUND, seed=seed)
            self._study = optuna.create_study(sampler=sampler)
        self._template, self._grid = contender.first, contender.grid
        contender.candidates = {}

    def propose(self) -> list[Candidate]:
        """Add the next round's candidates to the contender, and return them. The last round is followed by none."""
        candidates = self._contender.candidates
        count = min(_LATER_ROUNDS if candidates else _FIRST_ROUND, self._design.searched_values - len(candidates))
        self._asked = []
        for attempt in range(count + _MOST_REPEATS):
            if len(self._asked) == count:
                break
            with _quietly():
                trial = self._study.ask()
                values = self._template.values | {key: self._suggest(trial, key) for key in self._grid}
                if repr(values) in candidates:
                    # Whole numbers and listed values can come up twice, which must not use up the budget.
                    self._study.tell(trial, state=optuna.trial.TrialState.FAIL)
                    self._study.enqueue_trial(self._random_values(attempt))
                    continue
            candidates[repr(values)] = self._design.variant(self._template, values)
            self._asked.append((trial, candidates[repr(values)]))
        return [candidate for _, candidate in self._asked]

    def learn(self, results: Results) -> None:
        """Tell the sampler how the last round's candidates did."""
        with _quietly():
            for trial, candidate in self._asked:
                self._study.tell(trial, results.score(candidate))

    def _random_values(self, attempt: int) -> dict[str, Any]:
        """Return parameters drawn at random, since the estimator would keep returning to its favourite."""
        seed = len(self._contender.candidates) * _MOST_REPEATS + attempt
        trial = optuna.create_study(sampler=optuna.samplers.RandomSampler(seed)).ask()
        for key in self._grid:
            self._suggest(trial, key)
        return trial.params

    def _suggest(self, trial: optuna.Trial, key: str) -> Any:
        interval, values = self._contender.intervals.get(key), self._grid[key]
        if interval is None:
            return values[trial.suggest_categorical(key, range(len(values)))]
        if isinstance(interval.low, int) and isinstance(interval.high, int):
            return trial.suggest_int(key, interval.low, interval.high, log=interval.log)
        return _rounded(trial.suggest_float(key, interval.low, interval.high, log=interval.log), interval)


def _rounded(value: float, interval: Interval) -> float:
    """Keep a few digits, so that a value can be printed in full and its last bit cannot change a run's hash."""
    scale = min(interval.high - interval.low, value if interval.log else math.inf)
    return min(max(round(value, _DIGITS - 1 - math.floor(math.log10(scale))), interval.low), interval.high)


@contextmanager
def _quietly() -> Iterator[None]:
    level = optuna.logging.get_verbosity()
    optuna.logging.set_verbosity(optuna.logging.ERROR)
    try:
        yield
    finally:
        optuna.logging.set_verbosity(level)
