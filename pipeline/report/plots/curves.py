"""Figures of traces: the error, a method's bound on it, and the steps."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from ...analysis._curves import Traces, quantiles
from ...analysis._targets import CLOCKS, trace_columns
from ..data.style import MOST_LINES
from ..formats import case_text
from .axes import draw_points, scale
from .canvas import Canvas, most_panels
from .rules import MOST_POINTS, curve_end, error_limits, evenly_spaced, is_log_trace
from .selection import Selection, cases, share_note

# `error_bound` comes first: if a method records both, its `bound` is not in the units of the error.
_BOUNDS = ("error_bound", "bound")
_NOT_STEPS = ("objective", "error", "relative_kkt", "primal_residual", "dual_residual", *_BOUNDS, *CLOCKS.values())
# This replaces infinite values, at which Matplotlib would break a line that should run off the chart.
_FAR = 1e100

TracesOf = Callable[[str], Traces]


def convergence(selection: Selection, traces: TracesOf) -> Canvas:
    cells = selection.cells()
    panels, left_out = cases(cells, most_panels(selection.comparison.options.width))
    column = selection.comparison.curve
    banded, what = selection.banded(), column.replace("_", " ")
    if cells["runs"].max() > 1:
        whose = f" of {banded[0]}" if 0 < len(banded) < len(selection.contenders) else ""
        what = f"median {what}" + f", with the range{whose} over seeds" * bool(banded)
    canvas = Canvas.of(selection, len(panels), what, [left_out])
    for axes, case in zip(canvas.panels(panels), panels.values(), strict=True):
        _draw_panel(canvas, axes, selection, case, column, traces(column), None)
    return canvas


def bound(selection: Selection, traces: TracesOf) -> Canvas | None:
    comparison = selection.comparison
    recorded = [traces(name) for name in _BOUNDS if name in trace_columns(comparison.study)]
    if not recorded:
        return None
    preferred = np.isfinite(recorded[0].values).any(axis=1, keepdims=True)
    bounds = replace(recorded[0], values=np.where(preferred, recorded[0].values, recorded[-1].values))
    cells = replace(selection, contenders=comparison.contenders).cells()
    cells = cells[cells.index.isin(comparison.cell_of[np.isfinite(bounds.values).any(axis=1)])]
    if cells.empty:
        return None
    bounded = list(cells["contender"].sort_values().unique())
    shown = evenly_spaced(bounded, MOST_LINES)
    selection = Selection(comparison, selection.problem, shown, (share_note(len(shown), len(bounded), "methods"),))
    panels, left_out = cases(cells[cells["contender"].isin(shown)], most_panels(comparison.options.width))
    canvas = Canvas.of(selection, len(panels), "error (thick) and the method's own bound (thin)", [left_out])
    for axes, case in zip(canvas.panels(panels), panels.values(), strict=True):
        _draw_panel(canvas, axes, selection, case, "error", traces("error"), bounds)
    return canvas


def steps(selection: Selection, traces: TracesOf) -> Canvas | None:
    """Draw the step sizes and the other traces that the methods record, for the problem's main case."""
    comparison, cells = selection.comparison, selection.cells()
    main = comparison.cells.iloc[comparison.main_cell(str(selection.problem))]
    cells = cells[(cells["setting"] == main["setting"]) & (cells["problem_n"] == main["problem_n"])]
    rows = np.isin(comparison.cell_of, cells.index)
    own = [name for name in trace_columns(comparison.study) if name not in (*_NOT_STEPS, comparison.curve)]
    recorded = [name for name in own if np.isfinite(comparison.study[name].to_numpy()[rows]).any()]
    columns = recorded[: most_panels(comparison.options.width)]
    if not columns:
        return None
    what = f"steps for {case_text(main['setting'], main['problem_n'])}"
    canvas = Canvas.of(selection, len(columns), what, [share_note(len(columns), len(recorded), "traces")])
    for axes, column in zip(canvas.panels("" for _ in columns), columns, strict=True):
        _draw_panel(canvas, axes, selection, cells, column, traces(column), None)
    return canvas


def _draw_panel(
    canvas: Canvas, axes: Any, selection: Selection, case: pd.DataFrame, column: str, main: Traces, over: Traces | None
) -> None:
    """Draw the median of `main` for each cell of one case, and that of `over` as a thin line."""
    comparison = selection.comparison
    rows = np.flatnonzero(np.isin(comparison.cell_of, case.index))
    values, clock = main.values[rows], main.clock[rows]
    if column in ("error", comparison.curve):
        # The first hundredth of the shortest run would take half the panel, and shows little.
        ends = clock[:, -1]
        clock = np.maximum(clock[clock > 0], np.min(ends[ends > 0], initial=np.inf) / 100)
        tolerance = comparison.tolerances[rows[0]] * (column == comparison.curve)
        values = np.append(np.clip(values, *error_limits(values, tolerance)), tolerance or np.nan)
        if tolerance:
            axes.axhline(tolerance, color="#888888", linewidth=0.6)
    if over:
        values = np.append(values, over.values[rows])
    scale(axes.xaxis, clock, comparison.measure, log=True)
    scale(axes.yaxis, values, column.replace("_", " "), log=is_log_trace(column, values.reshape(1, -1))[0])
    for cell in case.index:
        _draw_curve(canvas, axes, selection, cell, main, faint=False)
        if over:
            _draw_curve(canvas, axes, selection, cell, over, faint=True)


def _draw_curve(canvas: Canvas, axes: Any, selection: Selection, cell: int, traces: Traces, faint: bool) -> None:
    comparison = selection.comparison
    rows, name = comparison.members[cell], comparison.cells["contender"][cell]
    rows = rows[comparison.ran[rows] & comparison.runs.distinct[rows]]
    clock = traces.clock[rows]
    costs = comparison[comparison.measure].costs.value[rows]
    end = curve_end(costs)
    grid = np.array(evenly_spaced(np.unique(clock[clock > 0]).tolist(), MOST_POINTS))
    grid = np.union1d(grid, [end]) if 0 < end < np.inf else grid
    median, low, high = np.clip(quantiles(traces.sample(rows, grid), (0.5, 0, 1)), -_FAR, _FAR)
    drawn = (grid <= end) & ~np.isnan(median)
    if not drawn.any():
        return
    x, y, style = grid[drawn], median[drawn], comparison.styles[name]
    if faint:
        axes.plot(x, y, color=style.colour, linewidth=0.7, alpha=0.7)
        return
    axes.plot(x, y, **canvas.line(name) | {"marker": ""})
    draw_points(axes, x[-1:], np.clip(y[-1:], *axes.get_ylim()), style, filled=np.isfinite(end))
    if len(rows) > 1 and name in selection.banded():
        until_last = grid <= np.nanmax(costs, initial=end)
        axes.fill_between(grid, low, high, where=until_last, color=style.colour, alpha=0.11, linewidth=0)
