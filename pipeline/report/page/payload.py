"""The numbers behind the page's charts and tables, as plain data."""

import math
from collections import Counter
from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from ...analysis import rate
from ...analysis._costs import MEASURES, certified
from ..data.comparison import Comparison
from ..data.style import MOST_BANDS, MOST_LINES, NEUTRAL
from ..data.sweeps import Sweep
from ..formats import error_text, exponent_text, interval_text, median_texts, speedup_texts
from ..plots.selection import MOST_TOLERANCES, profile_steps, spread
from ..text.findings import main_cell


def numbers(values: Iterable[float], digits: int = 6) -> list[float | None]:
    """JSON has no NaN and no infinity."""
    return [float(f"{value:.{digits}g}") if math.isfinite(value) else None for value in values]


def payload(comparison: Comparison) -> dict[str, Any]:
    """Tables are stored by column. Problems, settings, cells and runs are known by their positions.

    So are methods, and the contenders, which follow them in the same list.
    """
    frame = comparison.frame
    return {
        "most_lines": MOST_LINES,
        "most_bands": MOST_BANDS,
        "neutral": NEUTRAL._asdict(),
        "focus": _positions(comparison, [comparison.focus])[0] if comparison.focus else None,
        "noun": comparison.noun,
        "measure": comparison.measure,
        "methods": [{"name": name, **look._asdict()} for name, look in comparison.looks.items()],
        "settings": list(frame["setting"].cat.categories),
        "overall": _contest(comparison, None),
        "profiles": {measure: _further_profiles(comparison, measure) for measure in MEASURES},
        "problems": [_problem(comparison, problem) for problem in comparison.problems],
        "cells": _cells(comparison),
        "results": {measure: _results(comparison, measure) for measure in MEASURES},
        "runs": {
            "cell": comparison.cell_of.tolist(),
            "distinct": (comparison.ran & comparison.runs.distinct).astype(int).tolist(),
            "answered": ((frame["status"] == "converged") | certified(comparison.study)).astype(int).tolist(),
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
    """-1 for a name that has no look."""
    return pd.Index(list(comparison.looks)).get_indexer(list(names)).tolist()


def _profiles(
    comparison: Comparison, problem: str | None, values: np.ndarray, names: Iterable[str], start: float
) -> list:
    rows = np.flatnonzero(comparison.rows_of(problem))
    contenders = comparison.frame["contender"].to_numpy(object)[rows]
    return [[numbers(part, 4) for part in profile_steps(values[rows[contenders == name]], start)] for name in names]


def _contest(comparison: Comparison, problem: str | None) -> dict[str, Any]:
    """The ranking and the profiles of one problem, or of all."""
    runs = comparison.frame[comparison.rows_of(problem) & comparison.entered]
    contest: dict[str, Any] = {"preferred": _positions(comparison, comparison.preferred(problem))}
    errors = runs["final_error"].where(runs["status"] == "converged").groupby(runs["contender"].astype(object)).max()
    for measure in MEASURES:
        ranking = comparison[measure].ranking(problem)
        contest[measure] = {
            "method": _positions(comparison, ranking["contender"]),
            **{name: numbers(ranking[name]) for name in ("rank", "slowdown", "instances", "converged", "wins")},
            "error": numbers(errors[list(ranking["contender"])]),
            "profile": _profiles(comparison, problem, comparison[measure].ratios, ranking["contender"], 1.0),
        }
    return contest


def _further_profiles(comparison: Comparison, measure: str) -> list[dict[str, Any]]:
    """Of the whole study, in the order of its ranking: at other tolerances, and the data profile."""
    names, budgets = comparison[measure].ranking()["contender"], comparison[measure].budgets
    ladder = [tol for tol in spread(comparison.ladder(), MOST_TOLERANCES) if (comparison.tolerances != tol).any()]
    charts = [(f"Performance profile until error ≤ {tol:g}", comparison.at(measure, tol).ratios, 1.0) for tol in ladder]
    if np.isfinite(budgets).any():
        charts.append(("Data profile", budgets, np.nanmin(budgets) / 1.5))
    return [
        {
            "title": title,
            "relative": values is not budgets,
            "profile": _profiles(comparison, None, values, names, start),
        }
        for title, values, start in charts
    ]


def _problem(comparison: Comparison, problem: str) -> dict[str, Any]:
    sweeps = [_sweep(comparison, sweep) for sweep in comparison.sweeps if sweep.problem == problem]
    return {"name": problem, "main": main_cell(comparison, problem), "sweeps": sweeps, **_contest(comparison, problem)}


def _sweep(comparison: Comparison, sweep: Sweep) -> dict[str, Any]:
    return {
        "key": sweep.key,
        "name": sweep.name,
        "case": sweep.case,
        "own": sweep.own,
        "tuning": sweep.source is not comparison,
        "method": _positions(comparison, [sweep.owner])[0],
        "cells": sweep.cells.tolist() if sweep.source is comparison else [],
        "x": numbers(sweep.values),
        **{measure: _costs(sweep.medians(measure)) for measure in MEASURES},
    }


def _cells(comparison: Comparison) -> dict[str, Any]:
    cells, medians = comparison.cells, comparison["seconds"].medians
    rates = rate(comparison.study)
    kind, factor, order = (rates[name].to_numpy() for name in ("kind", "factor", "order"))
    first = comparison.first
    return {
        **_codes(cells, "problem", "setting", "method"),
        "contender": _positions(comparison, cells["contender"]),
        "entered": cells["entered"].tolist(),
        "outside": comparison.outside[first].tolist(),
        "n": numbers(cells["problem_n"], 15),
        "statuses": cells["statuses"].tolist(),
        "target": comparison.targets[first].tolist(),
        "tolerance": numbers(comparison.tolerances[first]),
        "baseline": [bool(comparison.is_baseline[rows].any()) for rows in comparison.members],
        "runs": medians["runs"].tolist(),
        "converged": medians["converged"].tolist(),
        "error": numbers(medians["final_error"]),
        "error_text": [error_text(error) for error in medians["final_error"]],
        "rate": [_rate_text(kind[rows], factor[rows], order[rows]) for rows in comparison.members],
    }


def _rate_text(kinds: np.ndarray, factors: np.ndarray, orders: np.ndarray) -> tuple[str, str]:
    """The rate of most seeds, as a text and its exponent."""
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
    return {name: numbers(medians[name]) for name in ("median", "at_least", "least", "most")}


def _results(comparison: Comparison, measure: str) -> dict[str, Any]:
    results = comparison[measure]
    medians, speedups, fits = results.medians, results.speedups, results.fits
    return {
        **_costs(medians),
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
