"""Fill the table of solved counts and shifted geometric means, by size and with several tolerances side by side."""

import numpy as np
import pandas as pd

from ...analysis._benchmark import ALL_SIZES, benchmark_table, usual_limit
from ...analysis._labels import group_ids, suffixes
from ...analysis._ranking import ranking_axes
from ..data.comparison import Comparison
from ..formats import listed, number
from .table import Table

_USUAL_TOLERANCES = (1e-2, 1e-4, 1e-6, 1e-8)
_MOST_TOLERANCES = 3


def means_by_size_table(comparison: Comparison, measure: str, contenders: list[str]) -> Table:
    """Return one row for each class of sizes and contender, with two columns for each tolerance."""
    runs, options, contenders = comparison.runs, comparison.options, comparison.measured(contenders, measure)
    shown = comparison.selected & comparison.frame["contender"].isin(contenders).to_numpy()
    # The page has a table for each measure, and the user's limit is in the units of only one.
    limit = usual_limit(runs, measure) if options.limit is None or measure != comparison.measure else options.limit
    shift = comparison.shift(measure)
    within, tols = ranking_axes(runs, ())[1:], _tolerances(comparison)
    tables = [
        benchmark_table(
            runs, comparison.at(measure, tol).costs.only(shown), "contender", within, shift, limit, options.sizes
        )
        for tol in tols
    ]
    rows = tables[0][tables[0]["instances"] > 0]
    if rows["size_class"].nunique() <= 2:
        rows = rows[rows["size_class"] == ALL_SIZES]
    rows = rows.iloc[np.argsort(group_ids(rows, [*within, "size_class"]), kind="stable")]
    block = group_ids(rows, [*within, "size_class"])

    settings = suffixes(rows, dict.fromkeys(within, np.ones(len(rows), bool)))
    keys = {"setting": [text.strip() for text in settings], "size n": list(rows["size_class"])}
    keys = {name: texts for name, texts in keys.items() if len(set(texts)) > 1}
    keys[comparison.noun] = list(rows["contender"])
    values: dict[str, list[str]] = {}
    bold = set()
    for tol, table in zip(tols, tables, strict=True):
        own, at = table.loc[rows.index], f" at {_power(tol)}" if tol else ""
        for title, texts, merit in [
            ("solved", [f"{row.converged}/{row.instances}" for row in own.itertuples()], -own["converged"]),
            ("SGM", [number(mean, measure) for mean in own["mean"]], own["mean"].round(9)),
        ]:
            bold |= {(int(row), len(keys) + len(values)) for row in _best(merit, block)}
            values[title + at] = texts
    result = Table.of(keys, values, _legend(comparison, measure, tols, shift, limit))
    result.bold = bold
    return result


def _tolerances(comparison: Comparison) -> list[float | None]:
    """Return the tolerances to show. By default they end at the one at which the runs stopped; None is their rule."""
    options = comparison.options
    if options.tols or options.tol:
        return [*options.tols] if options.tols else [options.tol]
    fair = comparison.fair_tolerances()
    chosen: list[float | None] = [tol for tol in fair if tol in _USUAL_TOLERANCES or tol == fair[-1]]
    return chosen[-_MOST_TOLERANCES:] or [None]


def _power(tol: float) -> str:
    return f"{tol:.0e}".replace("e-0", "e-").replace("e+00", "")


def _best(merit: pd.Series, block: np.ndarray) -> np.ndarray:
    """Return the rows with the least value of their block, unless all its rows have that value."""
    grouped = merit.groupby(block)
    return np.flatnonzero((merit == grouped.transform("min")) & (merit < grouped.transform("max")))


def _legend(comparison: Comparison, measure: str, tols: list[float | None], shift: float, limit: float) -> str:
    rule = f"{comparison.quantity_name} fell to the tolerance" if tols[0] else "the run met its stopping rule"
    legend = (
        f"{listed(comparison.problems)}. Solved: {rule}, or a certificate was found. SGM: the geometric mean of the "
        f"{measure} with a shift of {shift:g}, over the instances that all ran; an unsolved run is charged "
        f"{number(limit, measure)}. The best is in bold."
    )
    converged = (comparison.frame["status"] == "converged").to_numpy() & comparison.selected
    for tol in filter(None, tols):
        costs = comparison.at(measure, tol).costs
        if short := int((converged & costs.ran & ~costs.solved).sum()):
            legend += f" Unsolved at {_power(tol)} because their own rule had stopped them: {short:,} of the runs."
    return legend + comparison.tuning_note()
