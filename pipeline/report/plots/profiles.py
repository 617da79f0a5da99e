"""Figures of the share of instances solved: performance profiles, also at several tolerances, and data profiles."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from .axes import scale
from .canvas import Canvas
from .selection import MOST_TOLERANCES, Selection, profile_steps, spread

_MARKERS_A_LINE = 4


def profile(selection: Selection) -> Canvas | None:
    comparison = selection.comparison
    return _figure(selection, "performance profile", {"": comparison[comparison.measure].ratios}, relative=True)


def tolerances(selection: Selection) -> Canvas | None:
    comparison = selection.comparison
    ladder = spread(comparison.ladder(selection.problem), MOST_TOLERANCES)
    panels = {f"until error ≤ {tol:g}": comparison.at(comparison.measure, tol).ratios for tol in ladder}
    return _figure(selection, "performance profiles", panels, relative=True) if len(panels) > 1 else None


def data_profile(selection: Selection) -> Canvas | None:
    comparison = selection.comparison
    return _figure(selection, "data profile", {"": comparison[comparison.measure].budgets}, relative=False)


def _figure(selection: Selection, what: str, panels: Mapping[str, np.ndarray], relative: bool) -> Canvas | None:
    comparison, measure = selection.comparison, selection.comparison.measure
    ranking = comparison[measure].ranking(selection.problem).set_index("contender")
    counts = ranking["instances"][[name for name in selection.contenders if name in ranking.index]]
    if len(counts) < 2 or counts.max() < 2:
        return None
    extent = counts.max() if counts.min() == counts.max() else f"{counts.min()} to {counts.max()}"
    targets = set(comparison.targets[comparison.rows_of(selection.problem)])
    if len(panels) == len(targets) == 1 and (target := targets.pop()):
        panels = {"until " + target.replace("<=", "≤"): values for values in panels.values()}
    rows = {
        name: comparison.rows_of(selection.problem) & (comparison.frame["contender"] == name) for name in counts.index
    }
    drawn = np.concatenate([values[own] for values in panels.values() for own in rows.values()])
    drawn = drawn[np.isfinite(drawn)] if np.isfinite(drawn).any() else np.ones(1)
    low, high = 1.0 if relative else drawn.min() / 1.5, 1.5 * drawn.max()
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
    """Profiles often coincide, so each has its markers in other places."""
    marks = x[0] * (end / x[0]) ** ((np.arange(_MARKERS_A_LINE) + phase) / _MARKERS_A_LINE)
    points = np.union1d(x, [*marks, end])
    heights = y[np.searchsorted(x, points, side="right") - 1]
    axes.step(points, heights, where="post", markevery=np.searchsorted(points, marks).tolist(), **style)
