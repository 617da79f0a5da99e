"""Split a tuned sweep into contenders, and give each of their candidates its trials and the runs that judge it."""

import hashlib
import itertools
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from importlib.util import find_spec
from typing import Any

from ..messages import notice, suggestion
from ..spec import NO_POLICY, InputError
from .catalog import Config
from .checks.runs import Checker, Run
from .editing import edited, has_key, keys_of, resolved, value_at
from .hydra.overrides import Axis, Interval
from .values import whole_number

_CONTENDER_KEYS = ("solver", "policy", "rescale", "kernel", "threads")
_FIRST_SEED = 100
_SEEDS = 3
_SEARCHED_VALUES = 20
# Unless tune_files names them, every third file is used for the trials.
_FILE_STRIDE = 3


@dataclass(frozen=True)
class Request:
    """The checked values of the config keys tune, tune_seeds, tune_files and tune_trials, and the sweep's intervals."""

    keys: list[str]
    seeds: list[int]
    files: list[str]
    intervals: list[tuple[str, Interval]]
    searched_values: int

    @classmethod
    def of(cls, settings: Mapping[str, Any], axes: Iterable[Axis]) -> "Request | None":
        keys, seeds, files = (_listed(settings.get(name)) for name in ("tune", "tune_seeds", "tune_files"))
        intervals = list(dict.fromkeys((axis.key, axis.interval) for axis in axes if axis.interval))
        count = _searched_values(settings.get("tune_trials"), [key for key, _ in intervals], keys)
        if not keys:
            if seeds or files:
                given = "tune_seeds" if seeds else "tune_files"
                raise InputError(f"{given} goes with tune, which names the swept keys to tune: tune=policy.ratio.")
            return None
        for key in keys:
            if not isinstance(key, str) or not (key.startswith(("solver.", "policy.")) or key == "rescale"):
                raise InputError(f"tune names swept keys of the solver or policy, such as policy.ratio, not {key!r}.")
        seeds = [whole_number("tune_seeds", seed, 0) for seed in seeds]
        return cls(list(dict.fromkeys(keys)), list(dict.fromkeys(seeds)), list(map(str, files)), intervals, count)

    def trial_configs(self, configs: Iterable[Config], runs: Sequence[Run]) -> Iterator[Config]:
        """Yield the sweep's configs again, with the seeds and files for tuning in place of their own."""
        judged = {run.config["seed"] for run in runs}
        if shared := sorted(judged & set(self.seeds)):
            raise InputError(f"tune_seeds and seed both have {shared[0]}, but a contender is judged on other seeds.")
        if self.files and not any(run.instance.file for run in runs):
            raise InputError("tune_files goes with problem.path, which names the files to be judged on.")
        unused = (seed for seed in itertools.count(_FIRST_SEED) if seed not in judged)
        seeds = self.seeds or list(itertools.islice(unused, _SEEDS))
        for config in configs:
            paths = self.files if resolved(config, ["problem"])["problem"].get("path") is not None else []
            for placed in [edited(config, "", "problem.path", path) for path in paths] or [config]:
                yield from (placed | {"seed": seed} for seed in seeds)


def _searched_values(given: Any, searched: Sequence[str], tuned: Sequence[Any]) -> int:
    """Check that the keys with intervals can be searched, and return the value of tune_trials."""
    if untuned := [key for key in searched if key not in tuned]:
        raise InputError(
            f"{untuned[0]}: interval() cannot be enumerated. Use range(), linspace(), logspace() or a,b,c. "
            "A key of the solver or policy is searched instead if tune names it."
        )
    if searched and find_spec("optuna") is None:
        raise InputError(
            f"{searched[0]}: searching an interval needs Optuna. Install it with `pip install optuna`, "
            "or give the key a grid with linspace() or logspace()."
        )
    if given is not None and not searched:
        raise InputError("tune_trials goes with a tuned interval, such as 'policy.ratio=tag(log,interval(1e-4,1e4))'.")
    return _SEARCHED_VALUES if given is None else whole_number("tune_trials", given, 1, 100_000)


@dataclass
class Candidate:
    """One point of a contender's grid, or of its search."""

    values: dict[str, Any]
    trials: list[Run] = field(default_factory=list)
    judged: list[Run] = field(default_factory=list)
    """The runs to do if this candidate is the best."""


@dataclass
class Contender:
    """A solver and a policy on one problem. `settings` holds all their keys except the tuned ones."""

    names: tuple[str, str, str]
    """The names of the problem, the solver and the policy."""
    settings: dict[str, Any]
    candidates: dict[str, Candidate] = field(default_factory=dict)
    label: str = ""
    held_out: bool = True
    intervals: dict[str, Interval] = field(default_factory=dict)
    """The keys that are searched. A search replaces the candidates, which at first lie at the ends of these."""

    @cached_property
    def grid(self) -> dict[str, list[Any]]:
        """The values that the sweep gives each tuned key that has more than one. For an interval, they are its ends."""
        values: dict[str, dict[str, Any]] = defaultdict(dict)
        for candidate in self.candidates.values():
            for key, value in candidate.values.items():
                values[key][repr(value)] = value
        return {key: list(distinct.values()) for key, distinct in values.items() if len(distinct) > 1}

    @property
    def digest(self) -> str:
        return hashlib.sha256(repr(sorted(self.settings.items())).encode()).hexdigest()[:12]

    @property
    def first(self) -> Candidate:
        return next(iter(self.candidates.values()))


class Design:
    """The plan of a tuned sweep. `runs` is the sweep as written, and `trials` the same on the tuning instances.

    The attribute `trials` holds only those of the contenders with a grid, since a search chooses its own as it goes.
    """

    def __init__(self, request: Request, runs: Sequence[Run], trials: Sequence[Run], checker: Checker) -> None:
        self._request, self._checker = request, checker
        self.searched_values = request.searched_values
        self._contenders: dict[str, Contender] = {}
        self._places: dict[tuple[int, int, str], tuple[Contender, Candidate]] = {}
        for_tuning = self._files_for_tuning(runs, trials)
        for run in runs:
            candidate = self._place(run)[1]
            if run.instance.digest not in for_tuning.get(_problem(run), ()):
                candidate.judged.append(run)
        first_seed = trials[0].config["seed"]
        for run in trials:
            is_copy = run.instance.ignores_seed and not request.seeds and run.config["seed"] != first_seed
            files = for_tuning.get(_problem(run))
            if not is_copy and (not files or run.instance.digest in files or not run.instance.file):
                self._place(run)[1].trials.append(run)
        self.contenders = list(self._contenders.values())
        self._require_grids()
        _label(self.contenders)
        for contender in self.contenders:
            _check(contender)
            contender.intervals = _intervals(contender, request.intervals)
        self._note_unfairness()
        gridded = [one for each in self.contenders if not each.intervals for one in each.candidates.values()]
        wanted = {run.name for candidate in gridded for run in candidate.trials}
        self.trials = [run for run in trials if run.name in wanted]
        self._order = {run.name: position for position, run in enumerate(runs)}

    def judged(self, best: Iterable[Candidate]) -> list[Run]:
        """Return the runs that judge these candidates, in the order of the sweep."""
        return sorted((run for candidate in best for run in candidate.judged), key=lambda run: self._order[run.name])

    def variant(self, template: Candidate, values: dict[str, Any]) -> Candidate:
        """Return a candidate that has the instances of `template`, and other values of the tuned keys."""

        def changed(run: Run) -> Run:
            config = run.config
            for key, value in values.items():
                config = edited(config, "", key, value)
            new = next(self._checker.runs_of(config))
            self._order.setdefault(new.name, self._order.get(run.name, 0))
            return new

        return Candidate(values, list(map(changed, template.trials)), list(map(changed, template.judged)))

    def candidate_count(self, contender: Contender) -> int:
        """Return how many candidates a contender is to try."""
        return self.searched_values if contender.intervals else len(contender.candidates)

    def alternatives(self) -> Iterator[list[list[Run]]]:
        """Yield groups of lists of runs. Exactly one list of each group will be carried out.

        The runs at one end of an interval stand for those that its search will choose.
        """
        yield [self.trials]
        yield from ([each.first.trials * self.searched_values] for each in self.contenders if each.intervals)
        yield from ([candidate.judged for candidate in each.candidates.values()] for each in self.contenders)

    def runs_at_stake(self) -> Iterator[Run]:
        return (run for lists in self.alternatives() for runs in lists for run in runs)

    def _place(self, run: Run) -> tuple[Contender, Candidate]:
        """Return the contender and the candidate that a run belongs to, and create them if they are new."""
        config = run.config
        # Many runs share the same solver and policy objects, so their identities make a fast key.
        seen = id(config["solver"]), id(config["policy"]), repr([_problem(run), *map(config.get, _CONTENDER_KEYS[2:])])
        if seen not in self._places:
            own = {name: config[name] for name in _CONTENDER_KEYS}
            values = {key: value_at(own, key) for key in self._request.keys if has_key(own, key)}
            for key in values:
                own = edited(own, "", key, None)
            settings = {key: value for key in keys_of(own) if not isinstance(value := value_at(own, key), dict)}
            names = _problem(run), config["solver"]["name"], config["policy"]["name"]
            contender = self._contenders.setdefault(repr([names, settings]), Contender(names, settings))
            self._places[seen] = contender, contender.candidates.setdefault(repr(values), Candidate(values))
        return self._places[seen]

    def _files_for_tuning(self, runs: Sequence[Run], trials: Sequence[Run]) -> dict[str, set[str]]:
        """Return the digests of the files for the trials, for each problem whose files are split."""
        files: dict[str, dict[str, str]] = defaultdict(dict)
        for run in trials if self._request.files else runs:
            if run.instance.digest:
                files[_problem(run)][run.instance.digest] = run.instance.config["path"]
        if self._request.files:
            return {problem: set(paths) for problem, paths in files.items()}
        by_name = {problem: sorted(paths, key=paths.__getitem__) for problem, paths in files.items()}
        return {problem: set(order[::_FILE_STRIDE]) for problem, order in by_name.items() if len(order) > 1}

    def _require_grids(self) -> None:
        for key in self._request.keys:
            if any(key in contender.grid for contender in self.contenders):
                continue
            known = {name for contender in self.contenders for name in contender.settings}
            if key not in known:
                raise InputError(f"tune: no solver or policy of this sweep has {key}.{suggestion(key, known)}")
            raise InputError(f"tune: {key} has one value. Give it a grid, such as '{key}=logspace(-4,4,9)'.")

    def _note_unfairness(self) -> None:
        if untuned := dict.fromkeys(contender.label for contender in self.contenders if not contender.grid):
            notice(f"not tuned, having no grid of {' or '.join(self._request.keys)}: {', '.join(untuned)}.")
        tuned = [contender for contender in self.contenders if contender.grid]
        for problem in dict.fromkeys(contender.names[0] for contender in tuned):
            rivals = [contender for contender in tuned if contender.names[0] == problem]
            budgets = {each.label: self.candidate_count(each) * len(each.first.trials) for each in rivals}
            if len(set(budgets.values())) > 1:
                listed = ", ".join(f"{label} {runs:,}" for label, runs in budgets.items())
                notice(f"on problem={problem} the grids differ in size, and so do the numbers of trials: {listed}.")
            if not all(contender.held_out for contender in rivals):
                notice(
                    f"problem={problem} is judged on the instance that it is tuned on, as the seed does not change it. "
                    "That flatters the tuned contenders. Several files in problem.path would be split."
                )


def case_of(run: Run) -> tuple[str, str]:
    """Return what the trials of two candidates must share to be compared: the instance and the stopping rule."""
    return run.keys[2], repr([run.config["stop"], run.config["trace"]])


def _check(contender: Contender) -> None:
    where = f"{contender.label} on problem={contender.names[0]}"
    if not contender.first.judged:
        raise InputError(f"Every file is one to tune on, which leaves none on which to judge {where}.")
    if not contender.grid:
        contender.first.trials.clear()
    if len({frozenset(map(case_of, candidate.trials)) for candidate in contender.candidates.values()}) > 1:
        raise InputError(f"tune: the values of {where} do not all run on the same instances, so none can be the best.")
    tuned_on = {id(run.instance) for run in contender.first.trials if run.instance.ignores_seed}
    contender.held_out = not any(id(run.instance) in tuned_on for run in contender.first.judged)


def _intervals(contender: Contender, given: Sequence[tuple[str, Interval]]) -> dict[str, Interval]:
    """Return the intervals whose two ends are the contender's values. The blocks of a study may each have their own."""
    return {key: each for key, each in given if contender.grid.get(key) == [each.low, each.high]}


def _label(contenders: Sequence[Contender]) -> None:
    """Label the contenders. The solver's name and a key appear only where they tell two contenders apart."""
    has_solvers = len({contender.names[1] for contender in contenders}) > 1
    values: dict[tuple[Any, str], set[str]] = defaultdict(set)
    for contender in contenders:
        for key, value in contender.settings.items():
            values[contender.names, key].add(repr(value))
    for contender in contenders:
        _, solver, policy = contender.names
        name = solver if policy in NO_POLICY else f"{solver}/{policy}" if has_solvers else policy
        own = [f"{key}={value}" for key, value in contender.settings.items() if len(values[contender.names, key]) > 1]
        contender.label = " ".join([name, *own])


def _problem(run: Run) -> str:
    return run.instance.component.name


def _listed(value: Any) -> list[Any]:
    return [] if value is None else value if isinstance(value, list) else [value]
