"""The data behind the page's charts and tables. The scripts select from it and draw it."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from ...analysis import rate
from ...analysis._costs import MEASURES, Costs
from ...analysis._targets import CLOCKS, trace_values
from ..data.comparison import Comparison
from ..data.style import MOST_LINES, NEUTRAL
from ..data.sweeps import Sweep
from ..formats import error_text, exponent_text, interval_text, median_texts, speedup_texts
from ..plots import rules
from .traces import rounded


def numbers(values: Iterable[float], digits: int = 6) -> list[float | None]:
    """Round the values for JSON, which has None in place of NaN and infinity."""
    return [float(f"{value:.{digits}g}") if math.isfinite(value) else None for value in values]


def payload(comparison: Comparison) -> dict[str, Any]:
    """Return the page's data, with tables stored by column.

    Problems, settings, cells, runs and methods are referred to by position. The families follow in `methods`.
    """
    frame = comparison.frame
    return {
        "most_lines": MOST_LINES,
        "most_bands": rules.MOST_BANDS,
        "most_points": rules.MOST_POINTS,
        "profile_margin": rules.PROFILE_MARGIN,
        "clocks": CLOCKS,
        "neutral": NEUTRAL._asdict(),
        "focus": _positions(comparison, [comparison.focus])[0] if comparison.focus else None,
        "noun": comparison.noun,
        "measure": comparison.measure,
        "curve": comparison.curve,
        "final_name": comparison.final_name,
        "methods": [{"name": name, **style._asdict()} for name, style in comparison.styles.items()],
        "settings": list(frame["setting"].cat.categories),
        "overall": _rankings(comparison, None),
        "profiles": {measure: _further_profiles(comparison, measure) for measure in MEASURES},
        "problems": [_problem(comparison, problem) for problem in comparison.problems],
        "cells": _cells(comparison),
        "results": {measure: _results(comparison, measure) for measure in MEASURES},
        "runs": {
            "cell": comparison.cell_of.tolist(),
            "distinct": (comparison.ran & comparison.runs.distinct).astype(int).tolist(),
            **{name: frame[name].tolist() for name in ("run", "seed", "status", "message")},
            **{name: numbers(frame[name], 12) for name in (*MEASURES, "final_objective", "final_error")},
        },
        "config": {key: _coded(texts) for key, texts in comparison.config_texts().items()},
    }


def _coded(texts: np.ndarray) -> dict[str, list[Any]]:
    codes, distinct = pd.factorize(texts)
    return {"codes": codes.tolist() if len(distinct) > 1 else [], "texts": list(distinct)}


def _codes(table: pd.DataFrame, *columns: str) -> dict[str, list[int]]:
    return {name: table[name].cat.codes.tolist() for name in columns}


def _positions(comparison: Comparison, names: Iterable[str]) -> list[int]:
    """Return the position of each name in the data's `methods`, or -1 if it is not there."""
    return pd.Index(list(comparison.styles)).get_indexer(list(names)).tolist()


def _profiles(
    comparison: Comparison, problem: str | None, values: np.ndarray, names: Iterable[str], relative: bool = True
) -> list:
    rows, start = np.flatnonzero(comparison.rows_of(problem)), rules.profile_start(values, relative)
    contenders = comparison.frame["contender"].to_numpy(object)[rows]
    lines = [rules.profile_steps(values[rows[contenders == name]], start) for name in names]
    return [[numbers(x, 4), numbers(y, 4)] for x, y in lines]


def _rankings(comparison: Comparison, problem: str | None) -> dict[str, Any]:
    """Return the ranking and the performance profile of one problem, or of all, under each measure."""
    runs = comparison.frame[comparison.rows_of(problem) & comparison.selected]
    rankings: dict[str, Any] = {"preferred": _positions(comparison, comparison.preferred(problem))}
    errors = runs["final_error"].where(runs["status"] == "converged").groupby(runs["contender"].astype(object)).max()
    for measure in MEASURES:
        ranking = comparison[measure].ranking(problem)
        rankings[measure] = {
            "method": _positions(comparison, ranking["contender"]),
            **{name: numbers(ranking[name]) for name in ("rank", "slowdown", "instances", "converged", "wins")},
            "error": numbers(errors[list(ranking["contender"])]),
            "profile": _profiles(comparison, problem, comparison[measure].ratios, ranking["contender"]),
            "has_profile": rules.has_profile(ranking["instances"]),
            "leaders": _positions(comparison, comparison[measure].leaders(problem) if len(ranking) > 1 else []),
        }
    return rankings


def _further_profiles(comparison: Comparison, measure: str) -> list[dict[str, Any]]:
    """Return the whole study's profiles at other tolerances and its data profile, with lines in the ranking's order."""
    names, budgets = comparison[measure].ranking()["contender"], comparison[measure].budgets
    charts = [
        (f"Performance profile until {comparison.quantity_name} ≤ {tol:g}", comparison.at(measure, tol).ratios, True)
        for tol in rules.evenly_spaced(comparison.fair_tolerances(), rules.MOST_TOLERANCES)
        if np.any((comparison.options.tol or comparison.stop_levels) != tol)
    ]
    if np.isfinite(budgets).any():
        charts.append(("Data profile", budgets, False))
    return [
        {"title": title, "relative": relative, "profile": _profiles(comparison, None, values, names, relative)}
        for title, values, relative in charts
    ]


def _problem(comparison: Comparison, problem: str) -> dict[str, Any]:
    charts = defaultdict(list)
    for sweep in (sweep for sweep in comparison.sweeps if sweep.problem == problem):
        charts[sweep.key, sweep.case].append(sweep)
    parameters = [_parameter_chart(comparison, lines) for lines in charts.values()]
    main = comparison.main_cell(problem)
    return {"name": problem, "main": main, "parameters": parameters, **_rankings(comparison, problem)}


def _parameter_chart(comparison: Comparison, lines: list[Sweep]) -> dict[str, Any]:
    """Return the chart of the sweeps that share a key and a case."""
    return {
        "key": lines[0].key,
        "case": lines[0].case,
        "log": rules.is_log_parameter(np.concatenate([line.values for line in lines])),
        "cells": [cell for line in lines if line.source is comparison for cell in line.cells.tolist()],
        "lines": [_sweep(comparison, line) for line in lines],
    }


def _sweep(comparison: Comparison, sweep: Sweep) -> dict[str, Any]:
    return {
        "name": sweep.name,
        "own": sweep.own,
        "tuning": sweep.source is not comparison,
        "method": _positions(comparison, [sweep.owner])[0],
        "x": numbers(sweep.values),
        **{measure: _costs(sweep.medians(measure)) for measure in MEASURES},
    }


def _cells(comparison: Comparison) -> dict[str, Any]:
    cells, medians = comparison.cells, comparison["seconds"].medians
    rates = rate(comparison.study, comparison.curve)
    kind, factor, order = (rates[name].to_numpy() for name in ("kind", "factor", "order"))
    first, errors = comparison.first, trace_values(comparison.study, comparison.curve)
    limits = [rules.error_limits(errors[rows], comparison.tolerances[rows[0]]) for rows in comparison.members]
    return {
        **_codes(cells, "problem", "setting", "method"),
        "contender": _positions(comparison, cells["contender"]),
        "selected": cells["selected"].tolist(),
        "error_limits": [numbers(pair) for pair in limits],
        "n": numbers(cells["problem_n"], 15),
        "statuses": cells["statuses"].tolist(),
        "target": comparison.targets[first].tolist(),
        "tolerance": numbers(comparison.tolerances[first]),
        "baseline": [bool(comparison.is_baseline[rows].any()) for rows in comparison.members],
        "runs": medians["runs"].tolist(),
        "converged": medians["converged"].tolist(),
        "error": numbers(comparison.finals),
        "error_text": [error_text(error) for error in comparison.finals],
        "rate": [_rate_text(kind[rows], factor[rows], order[rows]) for rows in comparison.members],
    }


def _rate_text(kinds: np.ndarray, factors: np.ndarray, orders: np.ndarray) -> tuple[str, str]:
    """Return the rate of convergence that most seeds show, as a text and its superscript."""
    kind, count = Counter(kinds).most_common(1)[0]
    if 2 * count <= len(kinds):
        return "mixed", ""
    if kind == "linear":
        gain = float(f"{1 - np.median(factors[kinds == kind]):.2g}")
        return f"linear, {1 - gain:.12g}", "k"
    if kind == "sublinear":
        return "sublinear, k", f"−{np.median(orders[kinds == kind]):.2g}"
    return {"none": "no steady fall", "finite": "finite termination", "certificate": "certificate"}.get(kind, ""), ""


def _costs(medians: pd.DataFrame) -> dict[str, list[float | None]]:
    heights = numbers(rules.marker_heights(medians))
    return {"height": heights, **{name: numbers(medians[name]) for name in ("median", "least", "most")}}


def _results(comparison: Comparison, measure: str) -> dict[str, Any]:
    results = comparison[measure]
    medians, speedups, fits = results.medians, results.speedups, results.fits
    # The page's curves go on until the runs stopped, whatever the option `tol` is.
    costs = Costs.of(comparison.study, measure).only(comparison.runs.distinct)
    values, ran = costs.value, costs.ran
    ends = np.array([rules.curve_end(values[rows[ran[rows]]]) for rows in comparison.members])
    return {
        **_costs(medians),
        "measured": (medians["runs"] > 0).tolist(),
        "curve_end": numbers(rounded(ends), 17),
        "median_text": median_texts(medians, measure),
        "speedup": numbers(speedups["at_least"].clip(upper=1e300)),
        "speedup_text": speedup_texts(speedups),
        "interval": [interval_text(*row) for row in speedups[["low", "high", "coverage"]].to_numpy()],
        **{name: speedups[name].tolist() for name in ("wins", "pairs")},
        "fits": {
            **_codes(fits, "problem", "setting", "method"),
            **{name: numbers(fits[name]) for name in ("exponent", "factor")},
            "text": [exponent_text(*row) for row in fits[["exponent", "low", "high"]].to_numpy()],
        },
    }
