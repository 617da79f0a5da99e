"""Who is compared with whom, in the closing table, the report and the exports alike."""

from collections.abc import Callable
from functools import cached_property

import numpy as np
import pandas as pd
import xarray as xr

from ....storage.studies.variables import TOLERANCES
from ...analysis._labels import config_key, file_name, group_ids, value_texts, varies_within
from ...analysis._outside import is_outside, left_out
from ...analysis._versions import texts
from ...spec import NO_POLICY
from ..formats import listed
from ..options import Given, Options, nearest
from .cells import CASE, Cells
from .results import Results
from .scope import Scope, refuse
from .style import MOST_LINES, Style, styles, variant_style
from .sweeps import Sweep, sweeps


class Comparison(Cells):
    """The `contender` that is ranked is a family, `entered` with its best values. A lone family's methods contend.

    `complain` is told of each option that does not fit the study.
    """

    def __init__(self, study: xr.Dataset, options: Given = None, complain: Callable[[str], None] = refuse) -> None:
        options = Options.of(options)
        self.scope = scope = Scope(study, options, complain)
        super().__init__(scope.ranked, options, scope.choices)
        frame = self.frame
        self.trials = None if scope.trials is None else Cells(scope.trials, options, scope.choices)
        one_solver = frame["solver"].nunique() == 1
        self.noun = "policy" if one_solver and not frame["policy"].isin(NO_POLICY).any() else "method"
        self.outside = is_outside(self.study)
        only_timed = self.ran.any() and self.outside[self.ran].all()
        # Iterations leave out pilot runs and rejected steps, and mean something else to each solver.
        self.measure = options.measure or ("seconds" if only_timed else "matvecs")
        self.left_out = left_out(self.study, self.measure)
        frame["contender"] = frame["family" if frame["family"][self.ran].nunique() > 1 else "method"]
        self.contenders: list[str] = list(frame["contender"].cat.categories)
        self.entered = self._best_of_each_family()
        self.cells["contender"] = frame["contender"].array[self.first]
        self.cells["entered"] = self.entered[self.first]
        self._baseline = self._named("baseline", options.baseline, complain)
        focus = self._named("focus", options.focus, complain)
        self.focus: str | None = None if focus is None else frame["contender"][focus].iloc[0]
        self._results: dict[tuple[str, float | None], Results] = {}
        if complain is refuse:
            self._check_labels()

    def __getitem__(self, measure: str) -> Results:
        return self.at(measure, self.options.tol)

    def at(self, measure: str, tol: float | None) -> Results:
        if (measure, tol) not in self._results:
            self._results[measure, tol] = Results(self, measure, tol)
        return self._results[measure, tol]

    def _best_of_each_family(self) -> np.ndarray:
        """On each case, of the values that ran there, the best over the whole problem.

        That solved the most, and then has the medians that are closest to the best.
        """
        if len(self.contenders) == len(self.methods):
            return np.ones(len(self.frame), dtype=bool)
        cells = self.medians(self.measure).assign(contender=self.frame["contender"].array[self.first])
        outside = self.outside[self.first]
        cells.loc[outside, self.medians("seconds").columns] = self.medians("seconds")[outside]
        rivals, method = group_ids(cells, [*CASE, "contender"]), group_ids(cells, ["problem", "method"])
        logs = np.log(cells["median"].clip(lower=1e-9))
        behind = (logs - logs.groupby(rivals).transform("min")).where(np.isfinite(logs))
        merit = pd.DataFrame(
            {
                "skipped": cells["runs"] == 0,
                "unsolved": -cells["converged"].groupby(method).transform("sum"),
                "behind": behind.groupby(method).transform("mean"),
                "error": cells["final_error"].groupby(method).transform("median"),
            }
        )
        order = merit.sort_values(list(merit), kind="stable").index
        return np.isin(self.cell_of, order[~pd.Series(rivals[order]).duplicated()])

    def _named(self, option: str, name: str | None, complain: Callable[[str], None]) -> np.ndarray | None:
        """The runs of the one contender or method that an option names, by as little of its name as is clear."""
        if name is None:
            return None
        frame = self.frame
        forms = [frame["contender"], self.plain["family"], frame["method"], self.plain["method"]]
        forms += [frame["solver"] + "/" + frame["policy"], frame["policy"], frame["solver"]]
        for form in forms:
            rows = (form == name).to_numpy() & self.ran
            found = frame["contender"][rows].unique()
            if len(found) > 1:
                complain(f"{option}={name} could mean {listed(found, most=6)}. Give one of them in full.")
                return None
            if len(found):
                return rows if frame["method"][rows].nunique() == 1 else rows & self.entered
        known = [*frame["contender"][self.ran], *frame["policy"][self.ran & ~frame["policy"].isin(NO_POLICY)]]
        where = "among the runs shown" if self.scope.notices else "in this study"
        complain(f"{option}={name}: no {self.noun} of that name ran {where}.{nearest(name, known)}")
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
        """Marks the runs of the baseline: unless one is named, the first contender that ran in each setting."""
        if self._baseline is not None:
            return self._baseline
        order = self.frame["contender"].cat.codes.where(self.ran & self.entered & ~self.left_out)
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

    def rows_of(self, problem: str | None) -> np.ndarray:
        """Marks the runs of a problem, or all."""
        return (
            np.ones(len(self.frame), dtype=bool) if problem is None else (self.frame["problem"] == problem).to_numpy()
        )

    def ladder(self, problem: str | None = None) -> list[float]:
        """The tolerances at which the contenders can also be compared: no run stopped short of one. Loosest first."""
        if "tolerance" not in self.study.variables:
            return []
        rows, errors = self.rows_of(problem) & self.ran & self.entered, self.frame["final_error"].to_numpy()
        other_rule = (self.stop_errors == 0) & (self.frame["status"] == "converged").to_numpy()
        floor = np.nanmax(np.where(other_rule, errors, self.stop_errors)[rows], initial=0)
        reached = ~np.isnan(self.study["seconds_to"].to_numpy()[rows]).all(axis=0)
        loosest = min(max(1e-2, 100 * floor), 0.1)
        return [tol for tol in TOLERANCES[reached].tolist() if floor * (1 - 1e-9) <= tol <= loosest * (1 + 1e-9)]

    def entrants(self, problem: str | None = None) -> list[str]:
        """The contenders that ran on a problem, or on any, in the sweep's order."""
        return list(self.frame["contender"][self.ran & self.rows_of(problem)].sort_values().unique())

    def measured(self, contenders: list[str], measure: str) -> list[str]:
        """Those of them that have a cost in this measure."""
        absent = set(self.frame["contender"][left_out(self.study, measure)])
        return [name for name in contenders if name not in absent]

    def preferred(self, problem: str | None = None) -> list[str]:
        """The entrants in the order in which a reader would miss them: the baseline, the focus, and then the best."""
        entrants = self.entrants(problem)
        baseline = self.frame["contender"][self.is_baseline & self.rows_of(problem)].sort_values()[:1]
        focus = [name for name in entrants if name == self.focus]
        ranked = self[self.measure].ranking(problem)["contender"]
        return list(dict.fromkeys([*baseline, *focus, *ranked, *entrants]))

    def featured(self, problem: str | None = None, most: int = MOST_LINES) -> list[str]:
        """As many as one chart has room for, in the sweep's order."""
        chosen = self.preferred(problem)[:most]
        return [name for name in self.contenders if name in chosen]

    @cached_property
    def looks(self) -> dict[str, Style]:
        """Of every method, and then of the contenders that are none. A colour belongs to one contender."""
        own = styles(self.contenders, [self.featured(problem) for problem in (None, *self.problems)])
        methods = self.cells.groupby("method", observed=True).agg({"contender": "first", "entered": "any"})
        place = methods.groupby("contender", observed=True).cumcount()
        return {
            method: own[contender] if entered else variant_style(own[contender], place[method])
            for method, contender, entered in methods.itertuples()
        } | own

    def retuned(self) -> list[str]:
        """Parameters that one name stands for with different values on different problems, though none was swept."""
        names = [name for name in self.runs.owned if name not in self.swept]
        return [config_key(name) for name in names if varies_within(self.frame, name, ["method"]).any()]

    def config_texts(self) -> dict[str, np.ndarray]:
        frame = self.frame.assign(problem=self.plain["problem"])
        return {config_key(name): value_texts(frame[name], digits=15) for name in self.runs.parameters}
