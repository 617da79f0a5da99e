"""Sentences on how much each method's cost depends on a swept parameter of its own."""

from ...analysis._sensitivity import RobustRange
from ..data.comparison import Comparison
from ..data.sweeps import Sweep, main_sweeps
from ..formats import number, value_text

_MOST_ROBUST = 4


def robustness(comparison: Comparison, problem: str) -> list[str]:
    """Return one sentence for each parameter of the methods that was swept on this problem."""
    own = [sweep for sweep in comparison.sweeps if sweep.own and sweep.problem == problem]
    keys = dict.fromkeys(sweep.key for sweep in own)
    measure, sentences = comparison.measure, []
    for key in keys:
        lines = main_sweeps([sweep for sweep in own if sweep.key == key], measure)
        lines.sort(key=lambda line: (line.family != comparison.focus, -line.robust_range(measure).within))
        more = f"; and {len(lines) - _MOST_ROBUST} more" * (len(lines) > _MOST_ROBUST)
        trials = ", on the tuning runs" * (lines[0].source is not comparison)
        parts = "; ".join(_sweep_text(line, measure) for line in lines[:_MOST_ROBUST])
        sentences.append(f"Robustness to {key}, for {lines[0].case}{trials}: {parts}{more}.")
    return sentences


def _sweep_text(line: Sweep, measure: str) -> str:
    robust = line.robust_range(measure)
    if not robust.within:
        return f"{line.name} solves it with no value"
    edge = " (the edge of the grid)" * (robust.at in line.values[[0, -1]])
    best = f"{line.name} takes {number(robust.best, measure)} {measure} at its best, {value_text(robust.at)}{edge},"
    if robust.within == 1:
        return f"{best} and over twice that at the next values tried"
    span = f", {robust.decades:.2g} decade{'s' * (round(robust.decades, 2) != 1)}" * (robust.decades > 0.4)
    span += " or more" * bool(span and robust.edges)
    return f"{best} and at most twice that from {range_text(robust)} ({robust.within} of {robust.tried} values{span})"


def range_text(robust: RobustRange) -> str:
    return " to ".join(dict.fromkeys(map(value_text, (robust.low, robust.high))))
