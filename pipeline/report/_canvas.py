"""Matplotlib figures with a fixed layout and plain-text labels, which draw several times faster than its defaults."""

import io
import math
import textwrap
import warnings
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any

import matplotlib
import numpy as np
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator, NullLocator

from ._formats import printable
from ._selection import Selection
from ._style import Style

# In inches.
_PANEL, _LONE_PANEL = (2.9, 2.3), (4.8, 3.1)
_LEFT, _RIGHT, _ABOVE, _BELOW, _HEADING, _LEGEND_ROW = 0.78, 0.15, 0.28, 0.5, 0.3, 0.19
_CHARACTERS_PER_INCH = 15.5
_SETTINGS: dict[Any, Any] = {
    # Users' names are text, whatever dollar signs they hold.
    "text.parse_math": False,
    # Many journals refuse the default Type 3 fonts.
    "pdf.fonttype": 42,
    "font.size": 8.5,
    "axes.titlesize": 9,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "axes.axisbelow": True,
    "grid.color": "#e6e6e6",
    "legend.framealpha": 0.85,
    "legend.edgecolor": "none",
}
_SUPERSCRIPTS = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")


@contextmanager
def drawing() -> Iterator[None]:
    """Our settings in place of the user's, which are back afterwards."""
    with matplotlib.rc_context(), warnings.catch_warnings():
        matplotlib.rcdefaults()
        matplotlib.rcParams.update(_SETTINGS)
        warnings.filterwarnings("ignore", "Glyph .* missing from")
        yield


class Canvas:
    """Panels in rows of up to three, under a title and over a legend of the `shown` methods."""

    def __init__(self, panels: int, title: str, shown: Mapping[str, Style] | None = None) -> None:
        shown = shown or {}
        self._columns = 2 if panels == 4 else min(panels, 3)
        self._panel = _LONE_PANEL if panels == 1 else _PANEL
        self._width = self._columns * (_LEFT + self._panel[0]) + _RIGHT
        labels = [_shortened(method, int(self._width * _CHARACTERS_PER_INCH) - 10) for method in shown]
        across = max(1, int(self._width * _CHARACTERS_PER_INCH / (max(map(len, labels), default=0) + 9)))
        legend_rows = math.ceil(len(labels) / across)
        heading = textwrap.wrap(printable(title), int(self._width * 13), max_lines=3)
        self._top = _HEADING + _LEGEND_ROW * (len(heading) - 1)
        panel_rows = math.ceil(panels / self._columns)
        self._height = self._top + panel_rows * (_ABOVE + self._panel[1] + _BELOW) + legend_rows * _LEGEND_ROW + 0.12
        self.figure = Figure(figsize=(self._width, self._height))
        self.figure.text(0.5, 1 - 0.1 / self._height, "\n".join(heading), ha="center", va="top", fontsize=10)
        if labels:
            handles = [Line2D([], [], marker=look.marker, markersize=4, **line_style(look)) for look in shown.values()]
            columns = math.ceil(len(labels) / legend_rows)
            self._name(
                self.figure.legend(handles, ["x"] * len(labels), loc="lower center", ncols=columns, handlelength=3.6),
                labels,
            )

    @classmethod
    def of(cls, selection: Selection, panels: int, what: str) -> "Canvas":
        title = f"{selection.problem or 'All problems'}: {what}" + f" ({selection.note})" * bool(selection.note)
        return cls(panels, title, {method: selection.comparison.looks[method] for method in selection.methods})

    def panels(self, titles: Iterable[str]) -> Iterator[Any]:
        width, height = self._panel
        for index, title in enumerate(titles):
            row, column = divmod(index, self._columns)
            left = _LEFT + column * (_LEFT + width)
            bottom = self._height - self._top - row * (_ABOVE + height + _BELOW) - _ABOVE - height
            axes = self.figure.add_axes(
                (left / self._width, bottom / self._height, width / self._width, height / self._height)
            )
            # A fixed height spares Matplotlib from measuring everything around the title.
            axes.set_title(_shortened(title, int((width + 0.5) * _CHARACTERS_PER_INCH)), y=1)
            yield axes

    def name_lines(self, axes: Any, names: Sequence[str]) -> float:
        """Put a key to the panel's lines in its top corner, and return the share of its height that this takes."""
        if not names:
            return 0.0
        lines = [line for line in axes.get_lines() if line.get_linestyle() != "None"]
        names = [_shortened(name, 44) for name in names]
        columns = 2 if len(names) > 3 and 2 * (max(map(len, names)) + 6) < self._panel[0] * 21 else 1
        layout = {"ncols": columns, "fontsize": 6.5, "handlelength": 3, "labelspacing": 0.25, "columnspacing": 1}
        self._name(axes.legend(lines, ["x"] * len(lines), loc="upper left", borderaxespad=0.1, **layout), names)
        return (0.115 * math.ceil(len(names) / columns) + 0.05) / self._panel[1]

    @staticmethod
    def _name(legend: Any, labels: Sequence[str]) -> None:
        """Set afterwards, because some Matplotlib versions drop a label that starts with an underscore."""
        for text, label in zip(legend.get_texts(), labels, strict=True):
            text.set_text(label)

    def render(self, kind: str) -> bytes:
        file = io.BytesIO()
        options: dict[str, Any] = {"metadata": {"CreationDate": None}} if kind == "pdf" else {}
        self.figure.savefig(file, format=kind, dpi=150, **options)
        return file.getvalue()


def _shortened(text: str, most: int) -> str:
    text = printable(text)
    return text if len(text) <= most else f"{text[: most // 2]}…{text[-(most // 2 - 1) :]}"


def line_style(look: Style) -> dict[str, Any]:
    return {"color": look.colour, "linestyle": (0, look.dashes) if look.dashes else "-", "linewidth": 1.5}


def draw_points(axes: Any, x: Any, y: Any, look: Style, filled: bool = True) -> None:
    face = look.colour if filled else "white"
    axes.plot(x, y, look.marker, markersize=4.5, color=look.colour, markerfacecolor=face, clip_on=False)


def scale(axis: Any, values: Any, label: str, log: bool, ticks: bool = False, headroom: float = 0.0) -> None:
    """Fix an axis to the range of `values`; with `ticks`, mark the values themselves if they are few."""
    values = np.asarray(values, dtype=float)
    values = values[np.isfinite(values) & (values > 0 if log else True)]
    low, high = np.clip((values.min(), values.max()), 1e-90 if log else -1e90, 1e90) if values.size else (1.0, 10.0)
    axis.set_label_text(printable(label))
    name, axes = axis.axis_name, axis.axes
    # As with the title, a fixed place is found without measuring the ticks.
    width, height = axes.get_position().size * axes.figure.get_size_inches()
    axis.set_label_coords(*((0.5, -0.27 / height) if name == "x" else (-0.55 / width, 0.5)))
    if not log:
        margin = 0.04 * (high - low) or 0.5 * abs(high) or 1
        axes.set(**{f"{name}lim": (low - margin, high + margin)})
        return
    margin = max((high / low) ** 0.04, 1.3 if high < 1.01 * low else 1.02)
    top = high * margin * (high / low * margin**2) ** (headroom / (1 - headroom))
    axes.set(**{f"{name}lim": (low / margin, top)})
    axes.set(**{f"{name}scale": "log"})
    distinct = np.unique(values)
    few = ticks and len(distinct) > 1 and np.diff(np.log(distinct)).min() > math.log(high / low) / 9
    marks = list(distinct) if few else _log_ticks(low / margin, top)
    plain = all(1e-3 <= mark < 1e5 for mark in marks)
    axis.set_minor_locator(NullLocator())
    axis.set_ticks(marks, [f"{mark:g}" if plain or few else _power(mark) for mark in marks])


def _log_ticks(low: float, high: float) -> list[float]:
    powers = range(math.floor(math.log10(low)), math.ceil(math.log10(high)) + 1)
    stride = math.ceil(len(powers) / 8)
    for leads in ((1,), (1, 2, 5), (1, 1.2, 1.5, 2, 3, 4, 5, 6, 8)):
        marks = [lead * 10.0**power for power in powers if power % stride == 0 for lead in leads]
        marks = [mark for mark in marks if low <= mark <= high]
        if len(marks) >= 3:
            return marks
    return [mark for mark in MaxNLocator(5).tick_values(low, high) if low <= mark <= high]


def _power(value: float) -> str:
    lead, power = f"{value:.2e}".split("e")
    return f"{float(lead):g}·" * (float(lead) != 1) + "10" + str(int(power)).translate(_SUPERSCRIPTS)
