"""The numbers behind the page's charts and tables, as plain data."""

import math
from collections import Counter
from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from ..analysis import rate
from ..analysis._costs import MEASURES
from ._comparison import Comparison
from ._findings import main_cell
from ._formats import error_text, exponent_text, interval_text, median_texts, speedup_texts
from ._selection import profile_steps
from ._style import MOST_LINES


def numbers(values: Iterable[float], digits: int = 6) -> list[float | None]:
    """JSON has no NaN and no infinity."""
    return [float(f"{value:.{digits}g}") if math.isfinite(value) else None for value in values]


def payload(comparison: Comparison) -> dict[str, Any]:
    """Tables are stored by column. Methods, problems, settings, cells and runs are known by their positions."""
    frame = comparison.frame
    return {
        "most_lines": MOST_LINES,
        "noun": comparison.noun,
        "measure": comparison.measure,
        "methods": [{"name": name, **look._asdict()} for name, look in comparison.looks.items()],
        "settings": list(frame["setting"].cat.categories),
        "overall": _contest(comparison, None),
        "problems": [_problem(comparison, problem) for problem in comparison.problems],
        "cells": _cells(comparison),
        "results": {measure: _results(comparison, measure) for measure in MEASURES},
        "runs": {
            "cell": comparison.cell_of.tolist(),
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


def _contest(comparison: Comparison, problem: str | None) -> dict[str, Any]:
    """The ranking and the profiles of one problem, or of all."""
    frame = comparison.frame
    rows = np.arange(len(frame)) if problem is None else np.flatnonzero(frame["problem"] == problem)
    methods = frame["method"].cat.codes.to_numpy()[rows]
    contest: dict[str, Any] = {}
    errors = frame["final_error"].iloc[rows].where(frame["status"] == "converged").groupby(methods).max()
    for measure in MEASURES:
        ranking, ratios = comparison[measure].ranking(problem), comparison[measure].ratios[rows]
        codes = _codes(ranking, "method")["method"]
        contest[measure] = {
            "method": codes,
            **{name: numbers(ranking[name]) for name in ("rank", "slowdown", "instances", "converged", "wins")},
            "error": numbers(errors[codes]),
            "profile": [[numbers(part, 4) for part in profile_steps(ratios[methods == code])] for code in codes],
        }
    return contest


def _problem(comparison: Comparison, problem: str) -> dict[str, Any]:
    sweeps = [
        {
            "key": sweep.key,
            "name": sweep.name,
            "case": sweep.case,
            "cells": sweep.cells.tolist(),
            "x": numbers(sweep.values),
        }
        for sweep in comparison.sweeps
        if sweep.problem == problem
    ]
    return {"name": problem, "main": main_cell(comparison, problem), "sweeps": sweeps, **_contest(comparison, problem)}


def _cells(comparison: Comparison) -> dict[str, Any]:
    cells, medians = comparison.cells, comparison[comparison.measure].medians
    rates = rate(comparison.study)
    kind, factor, order = (rates[name].to_numpy() for name in ("kind", "factor", "order"))
    first = [rows[0] for rows in comparison.members]
    return {
        **_codes(cells, "problem", "setting", "method"),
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
    return "no steady fall" * (kind == "none"), ""


def _results(comparison: Comparison, measure: str) -> dict[str, Any]:
    results = comparison[measure]
    medians, speedups, fits = results.medians, results.speedups, results.fits
    return {
        **{name: numbers(medians[name]) for name in ("median", "at_least", "least", "most")},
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
