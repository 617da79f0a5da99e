"""Figures of the share of instances solved: performance profiles, also at several tolerances, and data profiles."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from .axes import scale
from .canvas import Canvas
from .rules import MOST_TOLERANCES, PROFILE_MARGIN, evenly_spaced, has_profile, profile_start, profile_steps
from .selection import Selection

_MARKERS_A_LINE = 4


def profile(selection: Selection) -> Canvas | None:
    comparison = selection.comparison
    return _figure(selection, "performance profile", {"": comparison[comparison.measure].ratios}, relative=True)


def tolerances(selection: Selection) -> Canvas | None:
    comparison = selection.comparison
    tols = evenly_spaced(comparison.fair_tolerances(selection.problem), MOST_TOLERANCES)
    panels = {
        f"until {comparison.quantity_name} ≤ {tol:g}": comparison.at(comparison.measure, tol).ratios for tol in tols
    }
    return _figure(selection, "performance profiles", panels, relative=True) if len(panels) > 1 else None


def data_profile(selection: Selection) -> Canvas | None:
    comparison = selection.comparison
    return _figure(selection, "data profile", {"": comparison[comparison.measure].budgets}, relative=False)


def _figure(selection: Selection, what: str, panels: Mapping[str, np.ndarray], relative: bool) -> Canvas | None:
    comparison, measure = selection.comparison, selection.comparison.measure
    ranking = comparison[measure].ranking(selection.problem).set_index("contender")
    counts = ranking["instances"][[name for name in selection.contenders if name in ranking.index]]
    if not has_profile(counts):
        return None
    extent = counts.max() if counts.min() == counts.max() else f"{counts.min()} to {counts.max()}"
    on_problem = comparison.rows_of(selection.problem)
    targets = set(comparison.targets[on_problem])
    if len(panels) == len(targets) == 1 and (target := targets.pop()):
        panels = {"until " + target.replace("<=", "≤"): values for values in panels.values()}
    rows = {name: on_problem & (comparison.frame["contender"] == name) for name in counts.index}
    drawn = np.concatenate([values[own] for values in panels.values() for own in rows.values()])
    drawn = drawn[np.isfinite(drawn)] if np.isfinite(drawn).any() else np.ones(1)
    low, high = profile_start(drawn, relative), PROFILE_MARGIN * drawn.max()
    canvas = Canvas.of(selection, len(panels), f"{what} on {extent} instances", shown=list(rows))
    for axes, values in zip(canvas.panels(panels), panels.values(), strict=True):
        scale(axes.xaxis, [low, high], f"{measure} over the best" if relative else measure, log=True)
        scale(axes.yaxis, [0, 1], "share solved", log=False)
        axes.set_yticks([0, 0.2, 0.4, 0.6, 0.8, 1])
        for place, (name, own) in enumerate(rows.items()):
            steps = profile_steps(values[own], low)
            _draw_steps(axes, *steps, high, (place + 0.5) / len(rows), canvas.line(name))
    return canvas


def _draw_steps(axes: Any, x: np.ndarray, y: np.ndarray, end: float, phase: float, style: dict[str, Any]) -> None:
    """Draw one profile. Profiles often coincide, so `phase` shifts each one's markers to other places."""
    marks = x[0] * (end / x[0]) ** ((np.arange(_MARKERS_A_LINE) + phase) / _MARKERS_A_LINE)
    points = np.union1d(x, [*marks, end])
    heights = y[np.searchsorted(x, points, side="right") - 1]
    axes.step(points, heights, where="post", markevery=np.searchsorted(points, marks).tolist(), **style)
