"""Decide which methods are compared, and against which baseline, for the closing table, the report and the exports."""

from collections.abc import Callable
from dataclasses import replace
from functools import cached_property

import numpy as np
import pandas as pd
import xarray as xr

from ....storage.studies.variables import TOLERANCES
from ...analysis._differences import differences
from ...analysis._labels import config_key, file_name, group_ids, value_texts, varies_within
from ...analysis._ranking import SHIFTS
from ...analysis._runs import is_outside, left_out
from ...analysis._targets import has_metric, last_values, passages, require_metric
from ...analysis._versions import texts
from ...report_options import Options, OptionsLike, nearest
from ...spec import NO_POLICY, InputError
from ..formats import listed
from .cells import CASE, Cells
from .results import Results
from .scope import Scope, refuse
from .style import MOST_LINES, Style, assign_styles, variant_style
from .sweeps import Sweep, sweeps


class Comparison(Cells):
    """The cells of a study with their contenders. `comparison[measure]` gives the statistics.

    The contenders are the families, and `selected` marks the runs of each at its best parameter values. If there is
    only one family, its methods are the contenders. `on_bad_option` gets a message for each option that does not fit.
    """

    def __init__(
        self, study: xr.Dataset, options: OptionsLike = None, on_bad_option: Callable[[str], None] = refuse
    ) -> None:
        options = Options.of(options)
        self.scope = scope = Scope(study, options, on_bad_option)
        try:
            require_metric(scope.ranked, options.metric or "error")
        except InputError as error:
            on_bad_option(str(error))
            options = replace(options, metric=None, tol=None)
        super().__init__(scope.ranked, options, scope.choices)
        frame = self.frame
        is_measured = scope.trials is not None and (
            not options.metric or has_metric(scope.trials, options.metric).any()
        )
        trial_options = (
            options if is_measured else replace(options, metric=None, tol=None if options.metric else options.tol)
        )
        self.trials = None if scope.trials is None else Cells(scope.trials, trial_options, scope.choices)
        one_solver = frame["solver"].nunique() == 1
        self.noun = "policy" if one_solver and not frame["policy"].isin(NO_POLICY).any() else "method"
        self.outside = is_outside(self.study)
        only_timed = self.ran.any() and self.outside[self.ran].all()
        # Iterations leave out pilot runs and rejected steps, and mean something else to each solver.
        self.measure = options.measure or ("seconds" if only_timed else "matvecs")
        self.left_out = left_out(self.study, self.measure)
        frame["contender"] = frame["family" if frame["family"][self.ran].nunique() > 1 else "method"]
        self.contenders: list[str] = list(frame["contender"].cat.categories)
        self.selected = self._best_of_each_family()
        self.cells["contender"] = frame["contender"].array[self.first]
        self.cells["selected"] = self.selected[self.first]
        self._baseline = self._named("baseline", options.baseline, on_bad_option)
        focus = self._named("focus", options.focus, on_bad_option)
        self.focus: str | None = None if focus is None else frame["contender"][focus].iloc[0]
        self._results: dict[tuple[str, float | None], Results] = {}
        if on_bad_option is refuse:
            self._check_labels()

    def __getitem__(self, measure: str) -> Results:
        return self.at(measure, self.options.tol)

    def at(self, measure: str, tol: float | None) -> Results:
        if (measure, tol) not in self._results:
            self._results[measure, tol] = Results(self, self.selected, self.is_baseline, measure, tol)
        return self._results[measure, tol]

    def _best_of_each_family(self) -> np.ndarray:
        """Mark, on each case, the runs of each family's best method among those that ran there.

        The best method solved the most over the whole problem. Among equals, its medians are closest to the least.
        """
        if len(self.contenders) == len(self.methods):
            return np.ones(len(self.frame), dtype=bool)
        cells = self.medians(self.measure).assign(contender=self.frame["contender"].array[self.first])
        outside = self.outside[self.first]
        cells.loc[outside, self.medians("seconds").columns] = self.medians("seconds")[outside]
        rivals, method = group_ids(cells, [*CASE, "contender"]), group_ids(cells, ["problem", "method"])
        logs = np.log(cells["median"].clip(lower=1e-9))
        behind = (logs - logs.groupby(rivals).transform("min")).where(np.isfinite(logs))
        sort_keys = pd.DataFrame({"skipped": cells["runs"] == 0}).assign(
            unsolved=-cells["converged"].groupby(method).transform("sum"),
            behind=behind.groupby(method).transform("mean"),
            error=cells["final_error"].groupby(method).transform("median"),
        )
        order = sort_keys.sort_values(list(sort_keys), kind="stable").index
        return np.isin(self.cell_of, order[~pd.Series(rivals[order]).duplicated()])

    def _named(self, option: str, name: str | None, on_bad_option: Callable[[str], None]) -> np.ndarray | None:
        """Mark the runs of the contender or method that an option names. An unambiguous part of a name suffices."""
        if name is None:
            return None
        frame = self.frame
        forms = [frame["contender"], self.plain["family"], frame["method"], self.plain["method"]]
        forms += [frame["solver"] + "/" + frame["policy"], frame["policy"], frame["solver"]]
        for form in forms:
            rows = (form == name).to_numpy() & self.ran
            found = frame["contender"][rows].unique()
            if len(found) > 1:
                on_bad_option(f"{option}={name} could mean {listed(found, most=6)}. Give one of them in full.")
                return None
            if len(found):
                return rows if frame["method"][rows].nunique() == 1 else rows & self.selected
        known = [*frame["contender"][self.ran], *frame["policy"][self.ran & ~frame["policy"].isin(NO_POLICY)]]
        where = "among the runs shown" if self.scope.notices else "in this study"
        on_bad_option(f"{option}={name}: no {self.noun} of that name ran {where}.{nearest(name, known)}")
        return None

    def _check_labels(self) -> None:
        if not self.options.labels:
            return
        solver, policy, problem, paths = (
            texts(self.scope.whole, name) for name in ("solver", "policy", "problem", "problem_path")
        )
        known = [*self.plain["family"], *policy, *solver, *problem, *map(file_name, paths)]
        for name in self.options.labels.keys() - {*known, *paths, *(solver + "/" + policy), *self.plain["method"]}:
            refuse(f"labels.{name}: no method, problem or file has that name.{nearest(name, filter(None, known))}")

    @cached_property
    def is_baseline(self) -> np.ndarray:
        """A mask of the baseline's runs: unless one is named, the first contender that ran in each setting."""
        if self._baseline is not None:
            return self._baseline
        order = self.frame["contender"].cat.codes.where(self.ran & self.selected & ~self.left_out)
        return (order == order.groupby(group_ids(self.frame, CASE[:2])).transform("min")).to_numpy()

    @property
    def baseline_name(self) -> str:
        for column in ("method", "contender"):
            if len(names := self.frame[column][self.is_baseline].unique()) == 1:
                return names[0]
        return f"the first {self.noun} that ran"

    @cached_property
    def sweeps(self) -> list[Sweep]:
        tuning = sweeps(self.trials, self.measure) if self.trials else []
        return sweeps(self, self.measure) + [sweep for sweep in tuning if sweep.own]

    def fair_tolerances(self, problem: str | None = None) -> list[float]:
        """Return the tolerances, loosest first, that give a fair comparison: no stopping rule ended a run earlier."""
        if "tolerance" not in self.study.variables:
            return []
        rows = self.rows_of(problem) & self.ran & self.selected
        other_rule = (self.stop_levels == 0) & (self.frame["status"] == "converged").to_numpy()
        tightest = np.nanmax(np.where(other_rule, self._last_levels, self.stop_levels)[rows], initial=0)
        reached = self._passed[rows].any(axis=0)
        loosest = min(max(1e-2, 100 * tightest), 0.1)
        return [tol for tol in TOLERANCES[reached].tolist() if tightest * (1 - 1e-9) <= tol <= loosest * (1 + 1e-9)]

    @cached_property
    def _passed(self) -> np.ndarray:
        """Whether each run (a row) reached each of the stored tolerances."""
        return ~np.isnan(passages(self.study, "seconds", self.options.metric))

    @cached_property
    def _last_levels(self) -> np.ndarray:
        """The value of its quantity at which each run ended, or NaN if that is unknown."""
        curves = np.where(self.quantities == self.curve, last_values(self.study, self.curve), np.nan)
        return np.where(self.quantities == "error", self.frame["final_error"], curves)

    def shift(self, measure: str) -> float:
        """Return the shift of geometric means. The option is in the units of the measure that ranks."""
        return SHIFTS[measure] if self.options.shift is None or measure != self.measure else self.options.shift

    def differences(self, measure: str) -> str:
        """Say in what the contenders differ, beside what was swept, as far as it bears on this measure."""
        compared = self.ran & self.selected & ~left_out(self.study, measure)
        return differences(self.runs, self.frame["contender"], compared, measure)

    def tuning_note(self) -> str:
        """Return the sentence of a table's legend on the keys that were chosen or tuned, after a space."""
        if keys := self.chosen_keys():
            return f" Each {self.noun} has its best {listed(keys)} on these instances."
        tuned = dict.fromkeys(key for choice in self.scope.choices for key in choice.grid)
        return f" Tuned: {listed(tuned)}." if tuned else ""

    def participants(self, problem: str | None = None) -> list[str]:
        """Return the contenders that ran on the problem, or on any problem, in the sweep's order."""
        return list(self.frame["contender"][self.ran & self.rows_of(problem)].sort_values().unique())

    def measured(self, contenders: list[str], measure: str) -> list[str]:
        """Return those of the contenders that have a cost in this measure."""
        absent = set(self.frame["contender"][left_out(self.study, measure)])
        return [name for name in contenders if name not in absent]

    def preferred(self, problem: str | None = None) -> list[str]:
        """Return the contenders that ran, in order of their claim to a place in a chart: baseline, focus, best."""
        participants = self.participants(problem)
        baseline = self.frame["contender"][self.is_baseline & self.rows_of(problem)].sort_values()[:1]
        focus = [name for name in participants if name == self.focus]
        ranked = self[self.measure].ranking(problem)["contender"]
        return list(dict.fromkeys([*baseline, *focus, *ranked, *participants]))

    def featured(self, problem: str | None = None, most: int = MOST_LINES) -> list[str]:
        """Return the `most` preferred contenders, in the sweep's order."""
        chosen = self.preferred(problem)[:most]
        return [name for name in self.contenders if name in chosen]

    @cached_property
    def styles(self) -> dict[str, Style]:
        """The style of every method, and then of every family. The methods of one family share its colour."""
        own = assign_styles(self.contenders, [self.featured(problem) for problem in (None, *self.problems)])
        methods = self.cells.groupby("method", observed=True).agg({"contender": "first", "selected": "any"})
        place = methods.groupby("contender", observed=True).cumcount()
        return {
            method: own[contender] if selected else variant_style(own[contender], place[method])
            for method, contender, selected in methods.itertuples()
        } | own

    def retuned(self) -> list[str]:
        """Return the keys that were not swept, yet have different values on different problems under one name."""
        names = [name for name in self.runs.owned if name not in self.swept]
        return [config_key(name) for name in names if varies_within(self.frame, name, ["method"]).any()]

    def main_cell(self, problem: str) -> int:
        """Return the cell that represents a problem: its `subject` at the largest contested size that anyone solved."""
        medians = self[self.measure].medians
        cells = medians[medians["problem"] == problem]
        case = group_ids(cells, CASE)
        sort_keys = cells.assign(
            ran=cells["runs"] > 0,
            subject=cells["contender"] == self.subject(problem),
            solvable=np.isfinite(cells["median"]).groupby(case).transform("any"),
            has_rival=(cells["runs"] > 0).groupby(case).transform("sum") > 1,
        )
        priorities = ["ran", "selected", "subject", "solvable", "has_rival", "problem_n"]
        return int(sort_keys.sort_values(priorities, ascending=False, kind="stable").index[0])

    def subject(self, problem: str | None) -> str | None:
        """Return the contender that the findings describe: the focus, or else the leader if there is one."""
        if self.focus in self.participants(problem):
            return self.focus
        return next(iter(self[self.measure].leaders(problem)), None)

    def chosen_keys(self) -> list[str]:
        """Return the swept keys of which only each contender's best value is ranked."""
        return [config_key(name) for name, mask in self.swept.items() if (mask & ~self.selected).any()]

    def config_texts(self) -> dict[str, np.ndarray]:
        frame = self.frame.assign(problem=self.plain["problem"])
        return {config_key(name): value_texts(frame[name], digits=15) for name in self.runs.parameters}
