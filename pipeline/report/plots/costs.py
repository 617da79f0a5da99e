"""Figures of costs against the size and against a parameter."""

from typing import Any

import numpy as np
import pandas as pd

from ..data.style import MOST_LINES, NEUTRAL, Style
from ..data.sweeps import main_sweeps
from ..formats import exponent_text
from .axes import draw_points, scale
from .canvas import Canvas, most_panels
from .rules import evenly_spaced, is_log_parameter, marker_heights
from .selection import Selection, share_note

_COSTS = ["least", "most", "at_least"]


def scaling(selection: Selection) -> Canvas | None:
    comparison = selection.comparison
    every = [item for item in selection.cells().groupby("setting", observed=True) if item[1]["problem_n"].nunique() > 1]
    settings = dict(evenly_spaced(every, most_panels(comparison.options.width)))
    if not settings:
        return None
    fits = comparison[comparison.measure].fits
    keys = ["problem", "setting", "method"]
    fitted = {
        name: fits.merge(cells.drop_duplicates(["contender"])[[*keys, "contender"]]) for name, cells in settings.items()
    }
    exponents = {}
    if len(settings) == 1:
        (own,) = fitted.values()
        for fit in own.itertuples():
            exponents[fit.contender] = ", p = " + exponent_text(fit.exponent, fit.low, fit.high)
    notes = [*_hollow_note(pd.concat(settings.values())), share_note(len(settings), len(every), "settings")]
    title = "cost against size, with fits of n to the power p"
    canvas = Canvas.of(selection, len(settings), title, notes, suffixes=exponents)
    for axes, (setting, cells) in zip(canvas.panels(settings), settings.items(), strict=True):
        heights, labels = [cells[_COSTS].to_numpy().ravel()], []
        for contender, line in cells.groupby("contender", observed=True):
            n = line["problem_n"].to_numpy()
            _draw_medians(axes, n, line, comparison.styles[contender])
            for fit in fitted[setting][fitted[setting]["contender"] == contender].itertuples():
                heights.append(fit.factor * n**fit.exponent)
                labels.append(f"{fit.exponent:z.2f}")
                axes.plot(n, heights[-1], **canvas.line(contender) | {"marker": ""})
        scale(axes.xaxis, cells["problem_n"], "n", log=True, ticks=True)
        headroom = canvas.name_lines(axes, labels if len(settings) > 1 else [])
        scale(axes.yaxis, np.concatenate(heights), comparison.measure, log=True, headroom=headroom)
    return canvas


def parameters(selection: Selection) -> Canvas | None:
    """Draw the cost against each swept parameter, on the largest case where it was swept."""
    comparison, measure = selection.comparison, selection.comparison.measure
    selected = set(selection.cells()["method"])
    sweeps = [sweep for sweep in comparison.sweeps if sweep.problem == selection.problem]
    sweeps = [sweep for sweep in sweeps if sweep.own or sweep.name in selected]
    keys = list(dict.fromkeys(sweep.key for sweep in sweeps))
    panels = {}
    for key in keys[: most_panels(comparison.options.width)]:
        lines = main_sweeps([sweep for sweep in sweeps if sweep.key == key], measure)
        panels[key] = sorted(lines, key=lambda line: line.family not in selection.contenders)[:MOST_LINES]
    if not panels:
        return None
    drawn = [line for lines in panels.values() for line in lines]
    styles = {line.owner: comparison.styles.get(line.owner, NEUTRAL) for line in drawn}
    notes = _hollow_note(pd.concat(line.medians(measure) for line in drawn))
    notes.append(share_note(len(panels), len(keys), "parameters"))
    notes += ["tuning runs"] * any(line.source is not comparison for line in drawn)
    title = f"{selection.problem}: cost against parameters"
    canvas = Canvas(comparison.options.width, len(panels), title, notes, styles, comparison.focus)
    titles = [lines[0].case for lines in panels.values()]
    for axes, (key, lines) in zip(canvas.panels(titles), panels.items(), strict=True):
        for line in lines:
            axes.plot(line.values, line.medians(measure)["median"], **canvas.line(line.owner) | {"marker": ""})
            _draw_medians(axes, line.values, line.medians(measure), styles[line.owner])
        x = np.concatenate([line.values for line in lines])
        scale(axes.xaxis, x, key, log=is_log_parameter(x), ticks=True)
        scale(axes.yaxis, np.concatenate([line.medians(measure)[_COSTS] for line in lines]), measure, log=True)
    return canvas


def _hollow_note(cells: pd.DataFrame) -> list[str]:
    return ["hollow: not solved"] * bool(np.isinf(cells["median"]).any())


def _draw_medians(axes: Any, x: np.ndarray, cells: pd.DataFrame, style: Style) -> None:
    median, least, most = cells[["median", "least", "most"]].to_numpy().T
    solved, heights = np.isfinite(median), marker_heights(cells)
    axes.vlines(x[solved], least[solved], np.minimum(most[solved], 1e100), color=style.colour, linewidth=0.7)
    draw_points(axes, x[solved], heights[solved], style)
    draw_points(axes, x[~solved], heights[~solved], style, filled=False)
