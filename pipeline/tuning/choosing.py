"""Choose the best candidate of each contender from the results of its trials."""

from typing import Any

import numpy as np
import xarray as xr

from ...solvers import Problem
from ..analysis._costs import Costs
from ..analysis._runs import is_outside
from ..analysis._targets import Target
from ..planning.tuning_design import Candidate, Contender, case_of
from ..spec import OUTSIDE
from .record import Choice

_TINY = 1e-300
# It exceeds the logarithm of any cost or error, so that one more solved trial always gives a better score.
_UNSOLVED = 1e9
_EDGE = 0.05


class Results:
    """The costs of the trials. An outside solver's candidates are compared by seconds, whatever the measure is."""

    def __init__(self, study: xr.Dataset, measure: str, target: Target) -> None:
        self._rows = {run: row for row, run in enumerate(study["run"].values.tolist())}
        timed = is_outside(study) | (measure == "seconds")
        floor = np.where(timed, 1e-9, 1.0)  # a run may converge at its start point
        costs = (Costs.of(study, name, target).value for name in ("seconds", measure))
        self._cost = np.maximum(np.where(timed, *costs), floor)
        self._spent = np.maximum(np.nan_to_num(np.where(timed, study["seconds"], study[measure])), floor)
        self._error = np.clip(np.nan_to_num(study["final_error"].values, nan=np.inf), _TINY, 1 / _TINY)

    def score(self, candidate: Candidate) -> float:
        """Return the number that a search minimises: like `best`, but without regard to the other candidates."""
        rows = [self._rows[run.name] for run in candidate.trials]
        costs = self._cost[rows]
        return float(np.where(np.isfinite(costs), np.log(costs), _UNSOLVED + np.log(self._error[rows])).mean())

    def best(self, contender: Contender) -> tuple[Candidate, int]:
        """Return the candidate that solved most, then had the least geometric mean cost, and how many it solved.

        An unconverged trial is charged the most that any candidate spent on that instance. If no candidate solved
        anything, the least final error decides. Among equals, the one nearest the middle of the grid wins.
        """
        candidates = list(contender.candidates.values())
        if not contender.grid:
            return candidates[0], 0
        rows = np.array([[self._rows[run.name] for run in sorted(each.trials, key=case_of)] for each in candidates])
        is_solved = np.isfinite(self._cost[rows])
        charged = np.where(is_solved, self._cost[rows], self._spent[rows].max(axis=0))
        mean = np.log(charged if is_solved.any() else self._error[rows]).mean(axis=1)
        solved = is_solved.sum(axis=1)
        grid = contender.grid
        off_centre = [sum(_off_centre(each.values[key], values) for key, values in grid.items()) for each in candidates]
        best = np.lexsort((off_centre, mean.round(12), -solved))[0]
        return candidates[best], int(solved[best])


def choice_of(contender: Contender, measure: str, best: Candidate | None = None, solved: int = 0) -> Choice:
    """Return the record of a contender's tuning. Without `best`, it says that the trials have not ended."""
    grid, trials = contender.grid, contender.first.trials
    chosen = None if best is None else {key: best.values[key] for key in grid}
    return Choice(
        *contender.names,
        contender=contender.label,
        grid=grid,
        chosen=chosen,
        at_edge=[key for key, value in (chosen or {}).items() if _is_at_edge(contender, key, value)],
        candidates=len(contender.candidates) if grid else 0,
        instances=len(trials),
        solved=solved,
        measure="seconds" if contender.names[2] == OUTSIDE else measure,
        seeds=list(dict.fromkeys(run.config["seed"] for run in trials)),
        files=list(dict.fromkeys(run.instance.config["path"] for run in trials if run.instance.file)),
        held_out=contender.held_out,
        trials=[run.name for candidate in contender.candidates.values() for run in candidate.trials],
        judged=[] if best is None else [run.name for run in best.judged],
        settings=contender.digest,
        error_revision=Problem.revision,
        searched=list(contender.intervals),
    )


def _numbers(values: list[Any]) -> list[float]:
    return sorted(value for value in values if type(value) in (int, float))


def _off_centre(value: Any, values: list[Any]) -> float:
    numbers = _numbers(values)
    return abs(numbers.index(value) - (len(numbers) - 1) / 2) if value in numbers else 0


def _is_at_edge(contender: Contender, key: str, value: Any) -> bool:
    if key in contender.intervals:
        return not _EDGE < contender.intervals[key].position(value) < 1 - _EDGE
    numbers = _numbers(contender.grid[key])
    return len(numbers) > 1 and value in (numbers[0], numbers[-1])
