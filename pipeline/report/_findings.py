"""A study's results in a few computed sentences, none of which says more than the runs show."""

from collections import Counter
from decimal import ROUND_CEILING, ROUND_FLOOR

import numpy as np
import pandas as pd

from ..analysis._labels import config_key, varies_within
from ..analysis._speedup import Speedup
from ._comparison import Comparison
from ._formats import (
    bound_text,
    case_text,
    counted,
    error_text,
    listed,
    median_text,
    ratio_text,
    span_text,
    status_text,
)


def findings(comparison: Comparison, problem: str | None = None) -> list[str]:
    """About one problem, or about the whole study."""
    if problem is None and len(comparison.problems) == 1:
        problem = comparison.problems[0]
    frame = comparison.frame if problem is None else comparison.frame[comparison.frame["problem"] == problem]
    sentences = [_winner(comparison, problem)]
    if problem is None:
        sentences += [_overall_margin(comparison), _problems_led(comparison), _retuned(comparison)]
    else:
        cell = main_cell(comparison, problem)
        sentences += [_margin(comparison, cell), _growth(comparison, cell), _budgets(frame)]
    sentences += [_unconverged(frame), _other_rules(frame)]
    return [sentence for sentence in sentences if sentence]


def main_cell(comparison: Comparison, problem: str) -> int:
    """The cell that speaks for a problem: its best method at the largest size where it has a rival."""
    results = comparison[comparison.measure]
    cells = results.medians[results.medians["problem"] == problem]
    entrants = (cells["runs"] > 0).groupby([cells["setting"], cells["problem_n"]], observed=True, dropna=False)
    merit = pd.DataFrame(
        {
            "ran": cells["runs"] > 0,
            "leads": cells["method"].isin(results.leaders(problem)["method"][:1]),
            "has rival": entrants.transform("sum") > 1,
            "size": cells["problem_n"],
        }
    )
    return int(merit.sort_values(list(merit), ascending=False, kind="stable").index[0])


def _winner(comparison: Comparison, problem: str | None) -> str:
    measure = comparison.measure
    ranking, leaders = comparison[measure].ranking(problem), comparison[measure].leaders(problem)
    if len(ranking) < 2 or leaders.empty:
        return ""
    first = leaders.iloc[0]
    if strangers := comparison[measure].strangers(problem):
        return (
            f"There is no single winner: {first['method']} heads the ranking by {measure}, "
            f"but never met {listed(strangers)} on the same instance."
        )
    if len(leaders) > 1:
        sentence = f"{listed(leaders['method'])} tie for first place by {measure}."
    elif first["instances"] == 1:
        sentence = f"{first['method']} took the fewest {measure}, on the only instance compared."
    else:
        solved = "all" if first["converged"] == first["instances"] else f"{first['converged']} of"
        sentence = (
            f"{first['method']} ranks first by {measure}: it converged on {solved} {first['instances']} instances "
            f"and was best or tied on {first['wins']}."
        )
    if missed := comparison[measure].instances(problem) - first["instances"]:
        sentence += f" {first['method']} was not run, or skipped, on {counted(missed, 'other instance')}."
    quickest = comparison["seconds"].leaders(problem)["method"]
    if len(quickest) and set(quickest) != set(leaders["method"]):
        sentence += f" By seconds, {quickest.iloc[0]} ranks first."
    return sentence


def _margin(comparison: Comparison, cell: int) -> str:
    measure = comparison.measure
    medians, seconds = comparison[measure].medians.iloc[cell], comparison["seconds"].medians.iloc[cell]
    if not np.isfinite(medians["median"]):
        return ""
    place = case_text(medians["setting"], medians["problem_n"])
    sentence = (
        f"For {place}, {medians['method']} took {'a median of ' * bool(medians['runs'] > 1)}"
        f"{median_text(medians['median'], 0, measure)} {measure} and {median_text(seconds['median'], 0, 'seconds')} s"
    )
    rival = _rival(comparison, cell)
    margin = _versus(comparison, rival, comparison.members[cell], "seeds") if rival else ""
    return f"{sentence}. That is {margin}." if margin else sentence + "."


def _overall_margin(comparison: Comparison) -> str:
    results = comparison[comparison.measure]
    for leader in results.leaders()["method"][:1]:
        rivals = [name for name in [*comparison.entrants()[:1], *results.ranking()["method"]] if name != leader]
        rows = np.flatnonzero(comparison.frame["method"] == leader)
        if rivals and (margin := _versus(comparison, rivals[0], rows, "instances")):
            return f"Across the problems, {leader} has {margin}."
    return ""


def _versus(comparison: Comparison, rival: str, rows: np.ndarray, unit: str) -> str:
    """Empty when unconverged runs leave the ratio open."""
    measure = comparison.measure
    paired, timed = comparison[measure].versus(rival, rows), comparison["seconds"].versus(rival, rows)
    if not 0 < paired.at_least < np.inf:
        return ""
    surety = f"better on {paired.wins} of {paired.pairs} {unit}" if paired.pairs > 1 else "one instance"
    if paired.low > 0:
        surety += f"; {int(100 * paired.coverage + 1e-9)}% interval {span_text(paired.low, paired.high)}"
    text = f"a {'median ' * (paired.pairs > 1)}speed-up over {rival} of {_factor(paired)} in {measure} ({surety})"
    return text + f" and {_factor(timed)} in seconds" * (0 < timed.at_least < np.inf)


def _factor(paired: Speedup) -> str:
    if paired.at_least == paired.at_most:
        return ratio_text(paired.at_least) + "×"
    least = bound_text(paired.at_least, ROUND_FLOOR)
    return (
        f"more than {least}×"
        if np.isinf(paired.at_most)
        else f"{least}× to {bound_text(paired.at_most, ROUND_CEILING)}×"
    )


def _rival(comparison: Comparison, cell: int) -> str | None:
    """The baseline, or the best of the rest if this cell is the baseline's."""
    cells = comparison[comparison.measure].medians
    own = cells.iloc[cell]
    same = (cells["problem"] == own["problem"]) & (cells["setting"] == own["setting"])
    field = cells[same & (cells["problem_n"] == own["problem_n"]) & (cells["runs"] > 0)]
    names = [*field["method"][:1], *field.sort_values(["median", "final_error"])["method"]]
    return next((name for name in names if name != own["method"]), None)


def _growth(comparison: Comparison, cell: int) -> str:
    problem, setting, method = comparison.cells.loc[cell, ["problem", "setting", "method"]]
    fits = comparison[comparison.measure].fits
    fits = fits[(fits["problem"] == problem) & (fits["setting"] == setting)]
    parts = []
    for name in dict.fromkeys([method, _rival(comparison, cell)]):
        for fit in fits[fits["method"] == name].itertuples():
            notes = [
                "too few runs for an interval"
                if np.isnan(fit.low)
                else f"95% interval {fit.low:z.2f} to {fit.high:z.2f}"
            ]
            if fit.converged < fit.runs:
                notes.append(f"{counted(fit.runs - fit.converged, 'run')} censored")
            parts.append(f"{fit.exponent:z.2f} for {name} ({'; '.join(notes)})")
    return f"The fitted exponent of {comparison.measure} against n is {' and '.join(parts)}." if parts else ""


def _problems_led(comparison: Comparison) -> str:
    results = comparison[comparison.measure]
    contested = [problem for problem in comparison.problems if len(results.ranking(problem)) > 1]
    led = Counter(method for problem in contested for method in results.leaders(problem)["method"])
    if not led:
        return ""
    names = listed([f"{method} ({count})" for method, count in led.most_common()])
    return f"First places on the {counted(len(contested), 'problem')} compared, ties included: {names}."


def _retuned(comparison: Comparison) -> str:
    keys = comparison.retuned()
    return f"The ranking pools problems on which a {comparison.noun} had different {listed(keys)}." if keys else ""


def _budgets(frame: pd.DataFrame) -> str:
    limits = [name for name in ("stop_max_iter", "stop_max_seconds") if name in frame]
    unequal = [config_key(name) for name in limits if varies_within(frame, name, ["setting", "problem_n"]).any()]
    if unequal and frame["status"].isin(["max_iter", "time_limit"]).any():
        return f"Runs of one size had different limits ({listed(unequal)}), so some had more chance to converge."
    return ""


def _unconverged(frame: pd.DataFrame) -> str:
    ran = frame[frame["status"] != "skipped"]
    missed = ran[ran["status"] != "converged"]
    skipped = len(frame) - len(ran)
    aside = f" {counted(skipped, 'run')} {'was' if skipped == 1 else 'were'} skipped as unsuitable." * (skipped > 0)
    if missed.empty:
        return ({0: "", 1: "The run converged."}.get(len(ran), f"All {len(ran):,} runs converged.") + aside).strip()
    worst = Counter(missed["method"]).most_common()
    names = listed([f"{method} ({count})" for method, count in worst])
    return (
        f"{len(missed):,} of {counted(len(ran), 'run')} did not converge ({status_text(missed['status'])}): "
        f"{names}. They count as slower than any run that did.{aside}"
    )


def _other_rules(frame: pd.DataFrame) -> str:
    if "stop_rule" not in frame:
        return ""
    stopped = frame[(frame["status"] == "converged") & (frame["stop_rule"] != "error")].dropna(subset="final_error")
    if stopped.empty:
        return ""
    worst = stopped.loc[stopped["final_error"].idxmax()]
    return (
        f"For {counted(len(stopped), 'run')}, “converged” refers to a rule that does not bound the error "
        f"({listed(stopped['stop_rule'].unique())}). Their largest final error is {error_text(worst['final_error'])} "
        f"({worst['method']} on {worst['problem']})."
    )
