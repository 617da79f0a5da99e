"""Draw a failing run beside the run of the proven method."""

import textwrap

import numpy as np
from matplotlib.figure import Figure

from .convergence import FAST, Trajectory, follow, proven_rule

_SHOWN = 200
_ZOOM = 6
"""The path is cut off where it is this many times as far out as the solution, so that its start stays visible."""
_RULE, _PROVEN = "#D55E00", "#0072B2"


def draw(run: Trajectory, title: str) -> Figure:
    """Show the path in the plane of one entry of x and one of y, and the residual at each iteration."""
    case, (f, g) = run.case, run.case.sides
    proven = follow(proven_rule(case, (case.units.x / case.units.y) ** 2), case, FAST)
    solution = f.solution * case.units.x, g.solution * case.units.y
    reach = np.maximum(np.abs(run.x / case.units.x).max(axis=1), np.abs(run.y / case.units.y).max(axis=1))
    is_near = reach <= _ZOOM * (1 + max(np.abs(f.solution).max(), np.abs(g.solution).max()))
    shown = max(int(np.cumprod(is_near[: _SHOWN + 1]).sum()), min(8, len(reach)))
    # The entries that end furthest from the solution show the failure best.
    i, j = (
        int(np.abs(z[shown // 2 : shown] - at).sum(axis=0).argmax()) for z, at in zip(run[2:], solution, strict=True)
    )

    figure = Figure(figsize=(9, 4.2), layout="constrained")
    figure.suptitle(textwrap.fill(title, 100), fontsize=11)
    plane, history = figure.subplots(1, 2)
    for each, count, colour, label in ((run, shown, _RULE, "this rule"), (proven, None, _PROVEN, "proven method")):
        plane.plot(each.x[:count, i], each.y[:count, j], ".-", color=colour, lw=0.6, ms=4, label=label)
        with np.errstate(all="ignore"):
            residuals = np.clip(case.residuals(each.x, each.y), 1e-12, 1e30)
        history.plot(residuals, color=colour, lw=1)
    plane.plot(run.x[0, i], run.y[0, j], "ks", mfc="none", ms=9, label="start")
    plane.plot(solution[0][i], solution[1][j], "k*", ms=11, label="a solution")
    plane.set(xlabel=f"x[{i}]", ylabel=f"y[{j}]", title=f"The first {shown - 1} iterations")
    history.set_xscale("symlog", linthresh=1, linscale=0.3)
    history.set(xlim=(0, None), yscale="log", xlabel="iteration", ylabel="relative residual", title="The whole run")
    figure.legend(loc="outside lower center", ncols=4, frameon=False)
    return figure
