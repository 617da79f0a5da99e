"""The kinds of figure that a study gets, their order and their file names."""

import math
import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import cache

from ...analysis._curves import Traces
from ...analysis._versions import texts
from ..data.comparison import Comparison
from ..data.style import nth_style
from .canvas import Canvas
from .costs import parameters, scaling
from .curves import bound, convergence, steps
from .pictures import Picture, Scatter
from .profiles import data_profile, profile, tolerances
from .selection import Selection

_Draw = Callable[[Selection], Canvas | None]
_PROFILES: dict[str, _Draw] = {"profile": profile, "tolerances": tolerances, "data-profile": data_profile}


def draw_figures(
    comparison: Comparison, pictures: Mapping[str, Sequence[Picture]], enough: float = math.inf
) -> Iterator[tuple[str | None, str, str, Canvas]]:
    """Yield each figure with its problem, kind and name. After `enough` figures, no further kind is begun."""
    traces = cache(lambda column: Traces.of(comparison.study, column, comparison.measure))
    kinds: dict[str, _Draw] = {
        "convergence": lambda selection: convergence(selection, traces),
        "parameters": parameters,
        "bound": lambda selection: bound(selection, traces),
        "scaling": scaling,
        "solution": lambda selection: _solution(selection, pictures.get(str(selection.problem), ())),
        "steps": lambda selection: steps(selection, traces),
        **_PROFILES,
    }
    if len(comparison.problems) > 1:
        for kind, draw in _PROFILES.items():
            if canvas := draw(Selection.best(comparison, None)):
                yield None, kind, kind, canvas
    plain = dict(zip(comparison.frame["problem"], comparison.plain["problem"], strict=True))
    prefixes = file_prefixes(comparison)
    problems = [problem for index, problem in enumerate(comparison.problems) if index < 2 * enough]
    selections = {problem: Selection.best(comparison, problem) for problem in problems}
    count = 0
    for kind, draw in kinds.items():
        for problem, selection in selections.items():
            if selection.contenders and (canvas := draw(selection)):
                count += 1
                yield problem, kind, f"{prefixes[plain[problem]]}-{kind}", canvas
        if count >= enough:
            return


def file_prefixes(comparison: Comparison) -> dict[str, str]:
    """Return a safe and distinct start of a file name for each problem, whatever its name is.

    Labels and subsets do not change it. "data" is reserved, since data-profile is the figure of all problems.
    """
    prefixes: dict[str, str] = {}
    for problem in dict.fromkeys(texts(comparison.scope.whole, "problem")):
        prefix = re.sub(r"[^a-z0-9]+", "_", problem.lower())[:60]
        while prefix in ("data", *prefixes.values()):
            prefix += "_"
        prefixes[problem] = prefix
    return prefixes


def _solution(selection: Selection, pictures: Sequence[Picture]) -> Canvas | None:
    if not pictures:
        return None
    panels = pictures[0].panels
    canvas = Canvas(selection.comparison.options.width, len(panels), f"{selection.problem}: {pictures[0].caption}")
    for axes, panel in zip(canvas.panels(panels), panels.values(), strict=True):
        if not isinstance(panel, Scatter):
            axes.imshow(panel.convert("RGB"))
            axes.set_axis_off()
            continue
        for depth, (name, points) in enumerate(reversed(panel.layers.items())):
            size, fill = (5, "none") if depth else (2, "full")
            axes.plot(*points, "o", markersize=size, fillstyle=fill, color=nth_style(depth).colour, label=name)
        axes.update_datalim([(0, 0), (panel.length - 1, 0)])
        axes.set(xlabel=panel.x_label, ylabel=panel.y_label)
        if len(panel.layers) > 1:
            axes.legend()
    return canvas
