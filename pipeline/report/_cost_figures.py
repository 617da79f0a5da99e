"""Figures of costs: against size, against a parameter, and as performance profiles."""

from typing import Any

import numpy as np
import pandas as pd

from ._canvas import Canvas, draw_points, line_style, scale
from ._formats import exponent_text
from ._selection import MOST_PANELS, Selection, profile_steps, spread
from ._style import MOST_LINES, Style

_COSTS = ["least", "most", "at_least"]


def scaling(selection: Selection) -> Canvas | None:
    comparison = selection.comparison
    grouped = selection.cells().groupby("setting", observed=True)
    settings = dict(spread([item for item in grouped if item[1]["problem_n"].nunique() > 1], MOST_PANELS))
    if not settings:
        return None
    fits = comparison[comparison.measure].fits
    canvas = Canvas.of(selection, len(settings), _title("size", pd.concat(settings.values())))
    for axes, (setting, cells) in zip(canvas.panels(settings), settings.items(), strict=True):
        heights, labels = [cells[_COSTS].to_numpy().ravel()], []
        for method, line in cells.groupby("method", observed=True):
            look, n = comparison.looks[method], line["problem_n"].to_numpy()
            _draw_medians(axes, n, line, look)
            own = (fits["problem"] == selection.problem) & (fits["setting"] == setting) & (fits["method"] == method)
            for fit in fits[own].itertuples():
                heights.append(fit.factor * n**fit.exponent)
                labels.append("p = " + exponent_text(fit.exponent, fit.low, fit.high))
                axes.plot(n, heights[-1], **line_style(look))
        scale(axes.xaxis, cells["problem_n"], "n", log=True, ticks=True)
        scale(
            axes.yaxis, np.concatenate(heights), comparison.measure, log=True, headroom=canvas.name_lines(axes, labels)
        )
    return canvas


def parameters(selection: Selection) -> Canvas | None:
    """Cost against each swept parameter, at the largest size where it was swept."""
    comparison = selection.comparison
    medians = comparison[comparison.measure].medians
    sweeps = [sweep for sweep in comparison.sweeps if sweep.problem == selection.problem]
    panels = {}
    for key in list(dict.fromkeys(sweep.key for sweep in sweeps))[:MOST_PANELS]:
        lines = [sweep for sweep in sweeps if sweep.key == key]
        chosen = max(lines, key=lambda sweep: medians["problem_n"][sweep.cells[0]])
        panels[key] = [sweep for sweep in lines if sweep.case == chosen.case][:MOST_LINES]
    if not panels:
        return None
    shown = medians.iloc[np.concatenate([sweep.cells for lines in panels.values() for sweep in lines])]
    canvas = Canvas(len(panels), f"{selection.problem}: {_title('parameters', shown)}")
    titles = [lines[0].case for lines in panels.values()]
    for axes, (key, lines) in zip(canvas.panels(titles), panels.items(), strict=True):
        for sweep in lines:
            cells = medians.iloc[sweep.cells]
            look = comparison.looks[cells["method"].min()]
            axes.plot(sweep.values, cells["median"], **line_style(look))
            _draw_medians(axes, sweep.values, cells, look)
        x = np.concatenate([sweep.values for sweep in lines])
        heights = medians[_COSTS].to_numpy()[np.concatenate([sweep.cells for sweep in lines])]
        headroom = canvas.name_lines(axes, [sweep.name for sweep in lines])
        scale(axes.xaxis, x, key, log=bool(x.min() > 0 and x.max() >= 20 * x.min()), ticks=True)
        scale(axes.yaxis, heights, comparison.measure, log=True, headroom=headroom)
    return canvas


def _title(against: str, cells: pd.DataFrame) -> str:
    return f"cost against {against}" + "; hollow: not converged" * bool(np.isinf(cells["median"]).any())


def _draw_medians(axes: Any, x: np.ndarray, cells: pd.DataFrame, look: Style) -> None:
    median, least, most, at_least = cells[["median", *_COSTS]].to_numpy().T
    solved = np.isfinite(median)
    axes.vlines(x[solved], least[solved], np.minimum(most[solved], 1e100), color=look.colour, linewidth=0.7)
    draw_points(axes, x[solved], median[solved], look)
    bounded = ~solved & (at_least > 0) & np.isfinite(at_least)
    draw_points(axes, x[bounded], at_least[bounded], look, filled=False)


def profile(selection: Selection) -> Canvas | None:
    comparison, problem = selection.comparison, selection.problem
    frame, results = comparison.frame, comparison[comparison.measure]
    ranking = results.ranking(problem)
    if len(ranking) < 2 or ranking["instances"].max() < 2:
        return None
    ratios = results.ratios if problem is None else np.where(frame["problem"] == problem, results.ratios, np.nan)
    steps = {method: profile_steps(ratios[frame["method"] == method]) for method in selection.methods}
    counts = ranking["instances"][ranking["method"].isin(selection.methods)]
    extent = counts.max() if counts.min() == counts.max() else f"{counts.min()} to {counts.max()}"
    widest = 1.5 * max(corners[-1] for corners, _ in steps.values())
    canvas = Canvas.of(selection, 1, f"performance profile on {extent} instances")
    (axes,) = canvas.panels([""])
    scale(axes.xaxis, [1, widest], f"{comparison.measure} as a multiple of the best", log=True)
    scale(axes.yaxis, [0, 1], "share of instances solved", log=False)
    for method, (corners, share) in steps.items():
        look = comparison.looks[method]
        axes.step([*corners, widest], [*share, share[-1]], where="post", **line_style(look))
    return canvas
