"""Sentences on a study's tuning: its budget, and whatever makes it unfair."""

from typing import Any

import numpy as np

from ...tuning.record import Choice
from ..data.comparison import Comparison
from ..formats import counted, listed, value_text


def tuning_notices(comparison: Comparison) -> list[str]:
    choices = comparison.scope.choices
    tuned = [choice for choice in choices if choice.grid]
    if not tuned:
        return []
    keys = dict.fromkeys(key for choice in tuned for key in choice.grid)
    budgets = dict.fromkeys(budget_text(choice) for choice in tuned)
    seeds = [str(seed) for seed in dict.fromkeys(seed for choice in tuned for seed in choice.seeds)]
    files = {file for choice in tuned for file in choice.files}
    on = counted(len(files), "file") if files else f"seed{'s' * (len(seeds) != 1)} {listed(seeds or ['-'], most=6)}"
    found = [
        f"{listed(keys)} {'was' if len(keys) == 1 else 'were'} tuned for each {comparison.noun} and problem on {on}, "
        f"with a budget of {' or '.join(budgets)}. Only the runs that judge the chosen values are ranked."
    ]
    unequal = [any(c.budget < rival.budget for rival in tuned if rival.problem == c.problem) for c in choices]
    warnings: dict[str, list[Any]] = {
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
    """Return the names that the report gives to the contender and the problem of a choice."""
    names = comparison.frame["contender"][np.isin(comparison.frame["run"], choice.judged)]
    return next(iter(names), choice.contender), comparison.options.labels.get(choice.problem, choice.problem)


def _choice_text(comparison: Comparison, choice: Choice) -> str:
    chosen = chosen_text(choice)
    return " on ".join(tuned_names(comparison, choice)) + f" ({chosen})" * bool(chosen)
