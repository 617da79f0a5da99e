"""What a reader must know before trusting the numbers: what was left out or set apart, and what was unequal."""

from collections import Counter

import numpy as np
import pandas as pd

from ..analysis._costs import CERTIFICATES, certified
from ..analysis._labels import config_key, group_ids, varies_within
from ..analysis._versions import LATEST, VERSIONS, texts
from ..tuning.record import Choice
from ._comparison import Comparison
from ._formats import counted, listed, ratio_text, value_text
from ._source import sweep_records

# Setting up costs some matvecs too, which is no reason for a warning.
_UNEQUAL_WORK = 1.5
_LONG_ENOUGH = 20


def notices(comparison: Comparison) -> list[str]:
    found = [*comparison.scope.notices, _versions(comparison), _unrecorded(comparison), _copies(comparison)]
    found += [_best_values(comparison), _short_of_tolerance(comparison), _refuted(comparison), _work(comparison)]
    return [notice for notice in found if notice]


def _versions(comparison: Comparison) -> str:
    frame = comparison.frame
    older = (frame[[name for name in VERSIONS if name in frame]] != LATEST).any(axis=1)
    if not older.any():
        return ""
    return (
        f"The code changed between sweeps. The {counted(int(older.sum()), 'run')} of older versions are named apart: "
        f"{listed(frame['contender'][older].unique())}. Run their sweep again to replace them."
    )


def _unrecorded(comparison: Comparison) -> str:
    unknown = int((texts(comparison.study, "solver_version") == "").sum())
    if not unknown or len({record.get("command") for record in sweep_records(comparison.study)}) < 2:
        return ""
    return (
        f"{counted(unknown, 'run')} did not record the version of their code, and several commands wrote this study. "
        "If a source was edited between them, its versions may be pooled; sweep into a new folder to be sure."
    )


def _copies(comparison: Comparison) -> str:
    copies = ~comparison.runs.distinct
    if not copies.any():
        return ""
    return (
        f"On {listed(comparison.frame['problem'][copies].unique())}, different seeds gave the very same run, which "
        f"counts once: {int(copies.sum()):,} of the {len(copies):,} runs only repeat a timing."
    )


def chosen_keys(comparison: Comparison) -> list[str]:
    """The swept parameters of which only each contender's best value is ranked."""
    return [config_key(name) for name, mask in comparison.swept.items() if (mask & ~comparison.entered).any()]


def _best_values(comparison: Comparison) -> str:
    keys = chosen_keys(comparison)
    if not keys:
        return ""
    return (
        f"Each {comparison.noun} is ranked at its best {listed(keys)} for each problem. That was chosen on these same "
        f"instances, which flatters it; tune={','.join(keys)} chooses on others."
    )


def _short_of_tolerance(comparison: Comparison) -> str:
    tol = comparison.options.tol
    short = (comparison.frame["status"] == "converged") & ~comparison[comparison.measure].costs.solved
    if not tol or not short.any():
        return ""
    return (
        f"{counted(int(short.sum()), 'run')} met their own stopping rule before the error fell below {tol:g}, and "
        f"count as unsolved. For a fair comparison, sweep with stop.rule=error stop.tol={tol:g}."
    )


def _refuted(comparison: Comparison) -> str:
    refuted = comparison.frame["status"].isin(CERTIFICATES) & ~certified(comparison.study)
    if not refuted.any():
        return ""
    return (
        f"{listed(comparison.frame['method'][refuted].unique())} called an instance infeasible or unbounded that "
        f"another run solved. That counts as unsolved ({counted(int(refuted.sum()), 'run')})."
    )


def _work(comparison: Comparison) -> str:
    """Whether the measure misses some of the work."""
    runs = comparison.frame.assign(contest=comparison.runs.contests)[comparison.entered]
    runs = runs[runs["iterations"] >= _LONG_ENOUGH]
    if comparison.measure == "matvecs" and (free := runs["contender"][~(runs["matvecs"] > 0)]).size:
        return f"{listed(free.unique())} counted no matvecs, so this ranking misses that work. Try measure=seconds."
    if comparison.measure != "iterations":
        return ""
    each = runs["matvecs"] / runs["iterations"]
    excess = (each / each.groupby(runs["contest"]).transform("min")).groupby(runs["contender"], observed=True).median()
    costly = excess.index[excess > _UNEQUAL_WORK]
    if costly.empty:
        return ""
    return (
        f"Iterations leave out work, such as pilot runs and rejected steps: {listed(costly)} "
        f"spent up to {ratio_text(excess.max())} times as many matvecs an iteration as a rival. "
        "measure=matvecs charges it all."
    )


def timing_caveat(comparison: Comparison) -> str:
    """Empty if rivals were timed alike, as far as the study knows."""
    rows = comparison.ran & comparison.entered
    runs = pd.DataFrame({name: texts(comparison.study, name) for name in ("path", "cpu", "host")})
    runs = runs.assign(contest=comparison.runs.contests, contender=comparison.frame["contender"])[rows]

    def unequal(column: str) -> pd.DataFrame:
        known = runs[runs[column] != ""]
        return known[varies_within(known, column, ["contest"])]

    causes = []
    if len(mixed := unequal("path")):
        slow = mixed["contender"][mixed["path"] == "numpy"].unique()
        causes.append(
            f"{listed(slow)} ran in NumPy where a rival ran in a compiled kernel (kernel=false puts all in NumPy)"
            if len(slow)
            else f"rivals ran in different compiled kernels ({listed(mixed['path'].unique())})"
        )
    for column in ("cpu", "host"):
        if len(mixed := unequal(column)):
            causes.append(f"rivals ran on different machines ({listed(mixed[column].unique())})")
            break
    return f"Seconds do not compare like with like: {', and '.join(causes)}." if causes else ""


def tuning_notices(comparison: Comparison) -> list[str]:
    """The budget, and whatever makes the tuning less than fair."""
    choices = comparison.scope.choices
    tuned = [choice for choice in choices if choice.grid]
    if not tuned:
        return []
    keys = dict.fromkeys(key for choice in tuned for key in choice.grid)
    budgets = Counter(budget_text(choice) for choice in tuned)
    seeds = [str(seed) for seed in dict.fromkeys(seed for choice in tuned for seed in choice.seeds)]
    files = {file for choice in tuned for file in choice.files}
    on = counted(len(files), "file") if files else f"seed{'s' * (len(seeds) != 1)} {listed(seeds or ['-'], most=6)}"
    found = [
        f"{listed(keys)} was tuned for each {comparison.noun} and problem on {on}, with a budget of "
        f"{' or '.join(budgets)}. Only the runs that judge the chosen values are ranked."
    ]
    table = pd.DataFrame(
        {"problem": [c.problem for c in choices], "budget": [c.budget * bool(c.grid) for c in choices]}
    )
    unequal = table["budget"] < table["budget"].groupby(group_ids(table, ["problem"])).transform("max")
    warnings = {
        "The budgets differ: these had fewer trials than a rival, or no key to tune": unequal,
        "The best value lies at the edge of the grid, so a better one may lie beyond it": [c.at_edge for c in choices],
        "No value solved a tuning instance, so the final error chose": [
            c.grid and c.chosen is not None and not c.solved for c in choices
        ],
        "Judged on an instance that also tuned it, which flatters it": [c.grid and not c.held_out for c in choices],
        "Tuning is unfinished; run the command again": [c.chosen is None for c in choices],
    }
    for text, flags in warnings.items():
        if names := [_choice_text(comparison, c) for c, flag in zip(choices, flags, strict=True) if flag]:
            found.append(f"{text}: {listed(names, most=6)}.")
    return found


def budget_text(choice: Choice) -> str:
    grid = f"{counted(choice.candidates, 'value')} on {counted(choice.instances, 'instance')}"
    return f"{counted(choice.budget, 'run')} ({grid})"


def chosen_text(choice: Choice) -> str:
    return ", ".join(f"{key}={value_text(value)}" for key, value in (choice.chosen or {}).items())


def tuned_names(comparison: Comparison, choice: Choice) -> tuple[str, str]:
    """The contender and the problem, as the report calls them."""
    names = comparison.frame["contender"][np.isin(comparison.frame["run"], choice.judged)]
    return next(iter(names), choice.contender), comparison.options.labels.get(choice.problem, choice.problem)


def _choice_text(comparison: Comparison, choice: Choice) -> str:
    chosen = chosen_text(choice)
    return " on ".join(tuned_names(comparison, choice)) + f" ({chosen})" * bool(chosen)
