"""How much each method depends on a swept parameter of its own, in sentences and as a table."""

import numpy as np

from ...analysis._sensitivity import Window
from ..data.comparison import Comparison
from ..data.sweeps import Sweep, main_sweeps
from ..formats import ABSENT, number, value_text
from ..tables.layouts import Table, cost_text, without_common

_MOST_ROBUST = 4


def robustness(comparison: Comparison, problem: str) -> list[str]:
    """For each swept parameter of the methods, a sentence on how much each depends on it."""
    own = [sweep for sweep in comparison.sweeps if sweep.own and sweep.problem == problem]
    keys = dict.fromkeys(sweep.key for sweep in own)
    measure, sentences = comparison.measure, []
    for key in keys:
        lines = main_sweeps([sweep for sweep in own if sweep.key == key], measure)
        lines.sort(key=lambda line: (line.family != comparison.focus, -line.window(measure).within))
        more = f"; and {len(lines) - _MOST_ROBUST} more" * (len(lines) > _MOST_ROBUST)
        trials = ", on the tuning runs" * (lines[0].source is not comparison)
        parts = "; ".join(_window_text(line, measure) for line in lines[:_MOST_ROBUST])
        sentences.append(f"Robustness to {key}, for {lines[0].case}{trials}: {parts}{more}.")
    return sentences


def _window_text(line: Sweep, measure: str) -> str:
    window = line.window(measure)
    if not window.within:
        return f"{line.name} solves it with no value"
    edge = " (the edge of the grid)" * (window.at in line.values[[0, -1]])
    best = f"{line.name} takes {number(window.best, measure)} {measure} at its best, {value_text(window.at)}{edge},"
    if window.within == 1:
        return f"{best} and over twice that at the next values tried"
    span = f", {window.decades:.2g} decade{'s' * (round(window.decades, 2) != 1)}" * (window.decades > 0.4)
    span += " or more" * bool(span and window.edges)
    return f"{best} and at most twice that from {_range_text(window)} ({window.within} of {window.tried} values{span})"


def robustness_table(comparison: Comparison, measure: str, lines: list[Sweep]) -> Table:
    lines = [line for line in lines if line.medians(measure)["runs"].any()]
    keys = {"problem": [line.problem for line in lines], "case": [line.case for line in lines]}
    keys |= {comparison.noun: [line.name for line in lines], "key": [line.key for line in lines]}
    start = without_common(keys, ("problem", "case", "key"))
    windows = [line.window(measure) for line in lines]
    values = {
        f"best {measure}": [cost_text(window.best, measure) for window in windows],
        "at": [value_text(window.at) for window in windows],
        "within twice that": [_range_text(window) for window in windows],
        "decades": [_decades_text(window) for window in windows],
        "values": [f"{window.within} of {window.tried}" for window in windows],
    }
    legend = (
        f"{start}The best median over the values tried, and the unbroken range of values that cost at most twice that. "
        "A + marks a range that reaches the end of the grid, and may go on."
        + " Tuned methods are shown on their tuning runs."
        * any(line.source is not comparison for line in lines)
    )
    return Table.of(keys, values, legend)


def _range_text(window: Window) -> str:
    return " to ".join(dict.fromkeys(map(value_text, (window.low, window.high))))


def _decades_text(window: Window) -> str:
    return (ABSENT if np.isnan(window.decades) else f"{window.decades:.2g}") + "+" * bool(window.edges)
