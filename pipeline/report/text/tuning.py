"""What the report discloses of a study's tuning."""

from collections import Counter

import numpy as np
import pandas as pd

from ...analysis._labels import group_ids
from ...tuning.record import Choice
from ..data.comparison import Comparison
from ..formats import ABSENT, counted, listed, value_text
from ..tables.layouts import Table


def tuning_notices(comparison: Comparison) -> list[str]:
    """The budget, and whatever makes the tuning less than fair."""
    choices = comparison.scope.choices
    tuned = [choice for choice in choices if choice.grid]
    if not tuned:
        return []
    keys = dict.fromkeys(key for choice in tuned for key in choice.grid)
    budgets = Counter(_budget_text(choice) for choice in tuned)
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


def _budget_text(choice: Choice) -> str:
    grid = f"{counted(choice.candidates, 'value')} on {counted(choice.instances, 'instance')}"
    return f"{counted(choice.budget, 'run')} ({grid})"


def _chosen_text(choice: Choice) -> str:
    return ", ".join(f"{key}={value_text(value)}" for key, value in (choice.chosen or {}).items())


def _tuned_names(comparison: Comparison, choice: Choice) -> tuple[str, str]:
    """The contender and the problem, as the report calls them."""
    names = comparison.frame["contender"][np.isin(comparison.frame["run"], choice.judged)]
    return next(iter(names), choice.contender), comparison.options.labels.get(choice.problem, choice.problem)


def _choice_text(comparison: Comparison, choice: Choice) -> str:
    chosen = _chosen_text(choice)
    return " on ".join(_tuned_names(comparison, choice)) + f" ({chosen})" * bool(chosen)


def tuning_table(comparison: Comparison) -> Table:
    choices = comparison.scope.choices
    names = [_tuned_names(comparison, choice) for choice in choices]
    keys = {"problem": [problem for _, problem in names], comparison.noun: [name for name, _ in names]}
    keys["chosen"] = [_chosen_text(choice) + " (at the edge)" * bool(choice.at_edge) or ABSENT for choice in choices]
    keys["grid"] = ["; ".join(_grid_text(values) for values in choice.grid.values()) or ABSENT for choice in choices]
    values = {
        "budget": [_budget_text(choice) if choice.grid else "none" for choice in choices],
        "solved in tuning": [f"{choice.solved} of {choice.instances}" if choice.grid else ABSENT for choice in choices],
    }
    measures = listed(dict.fromkeys(choice.measure for choice in choices if choice.grid) or [choices[0].measure])
    return Table.of(
        keys, values, f"The chosen value solved the most tuning instances, and then took the fewest {measures}."
    )


def _grid_text(values: list) -> str:
    if len(values) > 3 and all(isinstance(value, int | float) for value in values):
        return f"{value_text(min(values))} to {value_text(max(values))}"
    return ", ".join(map(value_text, values))
