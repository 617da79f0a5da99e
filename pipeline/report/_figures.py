"""Which figures a study gets."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import cache

from ..analysis._curves import Traces
from ._canvas import Canvas
from ._comparison import Comparison
from ._cost_figures import parameters, profile, scaling
from ._curve_figures import bound, convergence, steps
from ._pictures import Picture, Scatter
from ._selection import Selection
from ._style import style

# A figure takes a few tenths of a second, so no further kind is begun past this number. The page has every chart.
_ENOUGH_FIGURES = 20
_MOST_PROBLEMS = 40


def figures(
    comparison: Comparison, pictures: Mapping[str, Sequence[Picture]]
) -> Iterator[tuple[str | None, str, Canvas]]:
    """Each figure with its problem and its kind, the most telling kinds first."""
    traces = cache(lambda column: Traces.of(comparison.study, column, comparison.measure))
    kinds: dict[str, Callable[[Selection], Canvas | None]] = {
        "convergence": lambda selection: convergence(selection, traces),
        "bound": lambda selection: bound(selection, traces),
        "scaling": scaling,
        "parameters": parameters,
        "solution": lambda selection: _solution(selection, pictures[str(selection.problem)]),
        "steps": lambda selection: steps(selection, traces),
        "profile": profile,
    }
    if len(comparison.problems) > 1 and (canvas := profile(Selection.best(comparison, None))):
        yield None, "profile", canvas
    selections = [Selection.best(comparison, problem) for problem in comparison.problems[:_MOST_PROBLEMS]]
    count = 0
    for kind, draw in kinds.items():
        for selection in selections:
            if selection.methods and (canvas := draw(selection)):
                count += 1
                yield selection.problem, kind, canvas
        if count >= _ENOUGH_FIGURES:
            return


def _solution(selection: Selection, pictures: Sequence[Picture]) -> Canvas | None:
    if not pictures:
        return None
    panels = pictures[0].panels
    canvas = Canvas(len(panels), f"{selection.problem}: {pictures[0].caption}")
    for axes, panel in zip(canvas.panels(panels), panels.values(), strict=True):
        if not isinstance(panel, Scatter):
            axes.imshow(panel.convert("RGB"))
            axes.set_axis_off()
            continue
        for depth, (name, points) in enumerate(reversed(panel.layers.items())):
            size, fill = (5, "none") if depth else (2, "full")
            axes.plot(*points, "o", markersize=size, fillstyle=fill, color=style(depth).colour, label=name)
        axes.update_datalim([(0, 0), (panel.length - 1, 0)])
        axes.set(xlabel=panel.x_label, ylabel=panel.y_label)
        if len(panel.layers) > 1:
            axes.legend(fontsize=7)
    return canvas
