"""The ranges, ticks and markers of one panel of a figure."""

import math
from typing import Any

import numpy as np
from matplotlib.ticker import MaxNLocator, NullLocator

from ..data.style import Style
from ..formats import printable

_SUPERSCRIPTS = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")


def draw_points(axes: Any, x: Any, y: Any, style: Style, filled: bool = True) -> None:
    face = style.colour if filled else "white"
    axes.plot(x, y, style.marker, markersize=4, color=style.colour, markerfacecolor=face, clip_on=False, zorder=4)


def scale(axis: Any, values: Any, label: str, log: bool, ticks: bool = False, headroom: float = 0.0) -> None:
    """Fix an axis to the range of `values`, keeping the share `headroom` free at its upper end.

    With `ticks`, the values themselves are the ticks if they are far enough apart.
    """
    values = np.asarray(values, dtype=float)
    values = values[np.isfinite(values) & (values > 0 if log else True)]
    low, high = np.clip((values.min(), values.max()), 1e-90 if log else -1e90, 1e90) if values.size else (1.0, 10.0)
    axis.set_label_text(printable(label))
    name, axes = axis.axis_name, axis.axes
    # A fixed position for the label saves Matplotlib the time to measure the ticks.
    width, height = axes.get_position().size * axes.figure.get_size_inches()
    axis.set_label_coords(*((0.5, -0.22 / height) if name == "x" else (-0.47 / width, 0.5)))
    if not log:
        margin = 0.04 * (high - low) or 0.5 * abs(high) or 1
        axes.set(**{f"{name}lim": (low - margin, high + margin)})
        return
    margin = max((high / low) ** 0.04, 1.3 if high < 1.01 * low else 1.02)
    top = high * margin * (high / low * margin**2) ** (headroom / (1 - headroom))
    axes.set(**{f"{name}lim": (low / margin, top)})
    axes.set(**{f"{name}scale": "log"})
    distinct = np.unique(values)
    most = max(int(width / 0.36 if name == "x" else height / 0.22), 3)
    few = ticks and len(distinct) > 1 and np.diff(np.log(distinct)).min() > math.log(high / low) / most
    marks = list(distinct) if few else _log_ticks(low / margin, top, most)
    irregular = few and not np.allclose(np.log10(marks).round(), np.log10(marks))
    plain = irregular or all(1e-3 <= mark < 1e5 for mark in marks)
    axis.set_minor_locator(NullLocator())
    axis.set_ticks(marks, [f"{mark:.{6 if mark >= 1e3 else 4}g}" if plain else _power(mark) for mark in marks])


def _log_ticks(low: float, high: float, most: int) -> list[float]:
    powers = range(math.ceil(math.log10(low)), math.floor(math.log10(high)) + 1)
    if len(powers) >= 3:
        return [10.0**power for power in powers if power % math.ceil(len(powers) / most) == 0]
    for leads in ((1, 3), (1, 2, 5), (1, 1.5, 2, 3, 5, 7)):
        marks = [lead * 10.0**power for power in range(powers.start - 1, powers.stop) for lead in leads]
        marks = [mark for mark in marks if low <= mark <= high]
        if len(marks) >= 3:
            return marks[:: math.ceil(len(marks) / most)]
    return [mark for mark in MaxNLocator(4).tick_values(low, high) if low <= mark <= high]


def _power(value: float) -> str:
    lead, power = f"{value:.2e}".split("e")
    return f"{float(lead):g}·" * (float(lead) != 1) + "10" + str(int(power)).translate(_SUPERSCRIPTS)
