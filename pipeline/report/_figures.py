"""Which figures a study gets, and what each shows."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np
import pandas as pd

from ..analysis._curves import CLOCKS, Traces, quantiles, trace_columns
from ..analysis._ranking import shares
from ._canvas import Canvas, draw_points, line_style, scale
from ._comparison import Comparison
from ._findings import main_cell
from ._formats import case_text, exponent_text
from ._pictures import Picture, Scatter
from ._style import MOST_LINES, style

# Drawing costs a few tenths of a second a figure, so a study of many problems gets the main ones only.
_MOST_PROBLEMS_IN_FULL = 4
_MOST_PROBLEMS = 30
_MOST_PANELS = 6
_MOST_CURVE_POINTS = 400
_USUAL_COLUMNS = ("objective", "error", "primal_residual", "dual_residual", *CLOCKS.values())


@dataclass(frozen=True)
class _Subject:
    comparison: Comparison
    problem: str
    methods: list[str]
    subtitle: str

    def cells(self) -> pd.DataFrame:
        cells = self.comparison[self.comparison.measure].medians
        return cells[(cells["problem"] == self.problem) & cells["method"].isin(self.methods) & (cells["runs"] > 0)]

    def canvas(self, panels: int, what: str) -> Canvas:
        return Canvas(panels, f"{self.problem}: {what}", self.subtitle, self.comparison.methods, self.methods)


def shown_methods(comparison: Comparison, problem: str | None) -> tuple[list[str], int]:
    """The best few and the baseline in the sweep's order, and how many ran."""
    frame = comparison.frame
    rows = comparison.ran if problem is None else comparison.ran & (frame["problem"] == problem)
    ran = list(frame["method"][rows].sort_values().unique())
    best = dict.fromkeys([*ran[:1], *comparison[comparison.measure].ranking(problem)["method"], *ran])
    return [method for method in ran if method in list(best)[:MOST_LINES]], len(ran)


def figures(comparison: Comparison, pictures: dict[str, list[Picture]]) -> Iterator[tuple[str | None, str, Canvas]]:
    """Each figure with its problem and its kind."""
    traces = cache(lambda column: Traces.of(comparison.study, column, comparison.measure))
    in_full = len(comparison.problems) <= _MOST_PROBLEMS_IN_FULL
    for problem in comparison.problems[:_MOST_PROBLEMS]:
        subject = _Subject(comparison, problem, *_selection(comparison, problem))
        if not subject.methods:
            continue
        drawn = {"convergence": _convergence(subject, traces), "scaling": _scaling(subject)}
        if in_full:
            drawn |= {"profile": _profile(comparison, problem), "steps": _steps(subject, traces)}
            drawn |= {"bound": _bound(subject, traces), "parameters": _parameters(subject)}
            drawn["solution"] = _solution(problem, pictures[problem])
        yield from ((problem, kind, canvas) for kind, canvas in drawn.items() if canvas)
    if len(comparison.problems) > 1 and (canvas := _profile(comparison, None)):
        yield None, "profile", canvas


def _selection(comparison: Comparison, problem: str | None) -> tuple[list[str], str]:
    methods, count = shown_methods(comparison, problem)
    return methods, f"the first and the best of {count}" if count > len(methods) else ""


def _spread(items: list[Any], most: int) -> list[Any]:
    """At most so many, evenly spaced, the last among them."""
    return [items[i] for i in np.unique(np.linspace(len(items) - 1, 0, min(most, len(items))).round().astype(int))]


def _cases(cells: pd.DataFrame, most: int) -> list[tuple[str, pd.DataFrame]]:
    if cells["setting"].nunique() > 1 and len(cells.drop_duplicates(["setting", "problem_n"])) > most:
        cells = cells[~(cells["problem_n"] < cells.groupby("setting", observed=True)["problem_n"].transform("max"))]
    cases = cells.groupby(["setting", "problem_n"], observed=True, dropna=False)
    return _spread([(case_text(*key), case) for key, case in cases], most)


def _draw_curves(axes: Any, subject: _Subject, case: pd.DataFrame, traces: Traces, faint: bool = False) -> None:
    comparison = subject.comparison
    for cell in case.itertuples():
        rows = comparison.members[cell.Index]
        rows = rows[comparison.ran[rows]]
        clock = traces.clock[rows]
        grid = np.array(_spread(list(np.unique(clock[clock > 0])), _MOST_CURVE_POINTS))
        if not grid.size:
            continue
        median, low, high = np.clip(quantiles(traces.held(rows, grid), (0.5, 0, 1)), -1e100, 1e100)
        # The line stops with the middle run, unless later runs still move the median.
        moving = np.flatnonzero(np.append(True, median[1:] != median[:-1]) & ~np.isnan(median))
        if not moving.size:
            continue
        ends = np.sort(np.nan_to_num(clock[:, -1]))
        last = max(moving[-1], min(np.searchsorted(grid, ends[len(ends) // 2]), len(grid) - 1))
        look = style(comparison.methods.index(cell.method))
        if faint:
            axes.plot(grid[: last + 1], median[: last + 1], color=look.colour, linewidth=0.7, alpha=0.7)
            continue
        axes.plot(grid[: last + 1], median[: last + 1], **line_style(look))
        draw_points(axes, grid[[last]], median[[last]], look, filled=np.isfinite(cell.median))
        if len(rows) > 1:
            axes.fill_between(grid, low, high, color=look.colour, alpha=0.13, linewidth=0)


def _curve_panel(axes: Any, subject: _Subject, case: pd.DataFrame, column: str, *layers: Traces) -> None:
    rows = np.concatenate([subject.comparison.members[cell] for cell in case.index])
    values = np.concatenate([layer.values[rows].ravel() for layer in layers])
    values = values[np.isfinite(values)]
    if column == "error" and (start := layers[0].values[rows, :3]).size and (start > 0).any():
        # A diverging run would flatten every other curve.
        ceiling = max(1e3 * start[start > 0].max(), np.nanmax(layers[-1].values[rows], initial=0) * (len(layers) - 1))
        values = np.minimum(values, ceiling)
    scale(axes.xaxis, layers[0].clock[rows], subject.comparison.measure, log=True)
    scale(axes.yaxis, values, column.replace("_", " "), log=not (values < 0).any())
    for depth, layer in enumerate(layers):
        _draw_curves(axes, subject, case, layer, faint=depth > 0)


def _convergence(subject: _Subject, traces: Any) -> Canvas:
    cases = _cases(subject.cells(), _MOST_PANELS)
    canvas = subject.canvas(len(cases), "median error, with the range over seeds")
    for axes, (_, case) in zip(canvas.panels(title for title, _ in cases), cases, strict=True):
        _curve_panel(axes, subject, case, "error", traces("error"))
    return canvas


def _recorded(subject: _Subject, cells: pd.DataFrame, column: str) -> bool:
    rows = np.concatenate([subject.comparison.members[cell] for cell in cells.index])
    return bool(np.isfinite(subject.comparison.study[column].to_numpy()[rows]).any())


def _bound(subject: _Subject, traces: Any) -> Canvas | None:
    if "bound" not in trace_columns(subject.comparison.study):
        return None
    cells = subject.comparison[subject.comparison.measure].medians
    bounded = np.unique(subject.comparison.cell_of[np.isfinite(traces("bound").values).any(axis=1)])
    cells = cells[cells.index.isin(bounded) & (cells["problem"] == subject.problem)]
    if cells.empty:
        return None
    methods = _spread(list(cells["method"].sort_values().unique()), MOST_LINES)
    subject = _Subject(subject.comparison, subject.problem, methods, "")
    cases = _cases(cells[cells["method"].isin(methods)], _MOST_PANELS)
    canvas = subject.canvas(len(cases), "error (thick) and the method's own bound (thin)")
    for axes, (_, case) in zip(canvas.panels(title for title, _ in cases), cases, strict=True):
        _curve_panel(axes, subject, case, "error", traces("error"), traces("bound"))
    return canvas


def _steps(subject: _Subject, traces: Any) -> Canvas | None:
    """The step sizes and whatever else the methods record, in the problem's main case."""
    cells, main = subject.cells(), subject.comparison.cells.iloc[main_cell(subject.comparison, subject.problem)]
    cells = cells[(cells["setting"] == main["setting"]) & (cells["problem_n"] == main["problem_n"])]
    if cells.empty:
        return None
    ((title, case),) = _cases(cells, 1)
    own = [name for name in trace_columns(subject.comparison.study) if name not in (*_USUAL_COLUMNS, "bound")]
    columns = [name for name in own if _recorded(subject, case, name)][:_MOST_PANELS]
    if not columns:
        return None
    canvas = subject.canvas(len(columns), f"steps at {title}")
    for axes, column in zip(canvas.panels("" for _ in columns), columns, strict=True):
        _curve_panel(axes, subject, case, column, traces(column))
    return canvas


def _draw_medians(axes: Any, x: np.ndarray, cells: pd.DataFrame, look: Any) -> None:
    solved = np.isfinite(cells["median"]).to_numpy()
    top = np.where(np.isinf(cells["most"]), 1e100, cells["most"])
    axes.vlines(x[solved], cells["least"][solved], top[solved], color=look.colour, linewidth=0.7)
    draw_points(axes, x[solved], cells["median"][solved], look)
    draw_points(axes, x[~solved], cells["at_least"][~solved], look, filled=False)


def _cost_axis(axes: Any, cells: pd.DataFrame, measure: str) -> None:
    scale(axes.yaxis, cells[["least", "most", "at_least"]].to_numpy(), measure, log=True)


def _scaling(subject: _Subject) -> Canvas | None:
    comparison = subject.comparison
    settings = [
        item for item in subject.cells().groupby("setting", observed=True) if item[1]["problem_n"].nunique() > 1
    ]
    if not settings:
        return None
    settings, fits = _spread(settings, _MOST_PANELS), comparison[comparison.measure].fits
    canvas = subject.canvas(len(settings), "cost against size (hollow: not converged)")
    for axes, (setting, cells) in zip(canvas.panels(setting for setting, _ in settings), settings, strict=True):
        scale(axes.xaxis, cells["problem_n"], "n", log=True, ticks=True)
        _cost_axis(axes, cells, comparison.measure)
        for method, line in cells.groupby("method", observed=True):
            look, n = style(comparison.methods.index(method)), line["problem_n"].to_numpy()
            _draw_medians(axes, n, line, look)
            own = (fits["problem"] == subject.problem) & (fits["setting"] == setting) & (fits["method"] == method)
            for fit in fits[own].itertuples():
                label = exponent_text(fit.exponent, fit.low, fit.high)
                axes.plot(n, fit.factor * n**fit.exponent, label=label, **line_style(look))
        if axes.get_legend_handles_labels()[0]:
            axes.legend(title="exponent (95%)", loc="upper left", fontsize=7, title_fontsize=7, handlelength=3)
    return canvas


def _parameters(subject: _Subject) -> Canvas | None:
    """Cost against each swept parameter, at the largest size where it was swept."""
    comparison = subject.comparison
    medians = comparison[comparison.measure].medians
    sweeps = [sweep for sweep in comparison.sweeps if sweep.problem == subject.problem]
    panels = {}
    for key in list(dict.fromkeys(sweep.key for sweep in sweeps))[:_MOST_PANELS]:
        lines = [sweep for sweep in sweeps if sweep.key == key]
        chosen = max(lines, key=lambda sweep: medians["problem_n"][sweep.cells[0]])
        panels[key] = [sweep for sweep in lines if sweep.case == chosen.case][:MOST_LINES]
    if not panels:
        return None
    canvas = Canvas(len(panels), f"{subject.problem}: cost against parameters (hollow: not converged)")
    for axes, (key, lines) in zip(
        canvas.panels(lines[0].case for lines in panels.values()), panels.items(), strict=True
    ):
        x = np.concatenate([sweep.values for sweep in lines])
        scale(axes.xaxis, x, key, log=bool(x.min() > 0 and x.max() >= 20 * x.min()))
        _cost_axis(axes, medians.iloc[np.concatenate([sweep.cells for sweep in lines])], comparison.measure)
        for sweep in lines:
            cells = medians.iloc[sweep.cells]
            look = style(comparison.methods.index(cells["method"].iloc[0]))
            axes.plot(sweep.values, cells["median"], **line_style(look))
            _draw_medians(axes, sweep.values, cells, look)
        canvas.name_lines(axes, [sweep.name for sweep in lines])
    return canvas


def profile_steps(ratios: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    corners = np.array(_spread(list(np.unique(np.append(ratios[np.isfinite(ratios)], 1.0))), _MOST_CURVE_POINTS))
    return corners, shares(ratios, corners)


def _profile(comparison: Comparison, problem: str | None) -> Canvas | None:
    frame, results = comparison.frame, comparison[comparison.measure]
    if len(results.ranking(problem)) < 2 or results.ranking(problem)["instances"].max() < 2:
        return None
    methods, subtitle = _selection(comparison, problem)
    ratios = results.ratios if problem is None else np.where(frame["problem"] == problem, results.ratios, np.nan)
    steps = {method: profile_steps(ratios[frame["method"] == method]) for method in methods}
    widest = 1.5 * max(corners[-1] for corners, _ in steps.values())
    canvas = Canvas(1, f"{problem or 'All problems'}: performance profile", subtitle, comparison.methods, methods)
    (axes,) = canvas.panels([""])
    scale(axes.xaxis, [1, widest], f"{comparison.measure} as a multiple of the best", log=True)
    scale(axes.yaxis, [0, 1], "share of instances solved", log=False)
    for method, (corners, share) in steps.items():
        look = style(comparison.methods.index(method))
        axes.step([*corners, widest], [*share, share[-1]], where="post", **line_style(look))
    return canvas


def _solution(problem: str, pictures: list[Picture]) -> Canvas | None:
    if not pictures:
        return None
    panels = pictures[0].panels
    canvas = Canvas(len(panels), f"{problem}: solution", pictures[0].caption)
    for axes, panel in zip(canvas.panels(panels), panels.values(), strict=True):
        if not isinstance(panel, Scatter):
            axes.imshow(panel.convert("RGB"))
            axes.set_axis_off()
            continue
        for depth, (name, points) in enumerate(reversed(panel.layers.items())):
            axes.plot(
                *points,
                "o",
                markersize=5 if depth else 2,
                color=style(depth).colour,
                label=name,
                fillstyle="none" if depth else "full",
            )
        axes.set(xlabel=panel.x_label, ylabel=panel.y_label)
        if len(panel.layers) > 1:
            axes.legend(fontsize=7)
    return canvas
