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
from matplotlib.font_manager import FontProperties
from matplotlib.lines import Line2D
from matplotlib.textpath import text_to_path
from matplotlib.ticker import MaxNLocator, NullLocator

from ._formats import printable
from ._selection import Selection
from ._style import Style

# In inches. A figure is drawn at the width at which it is printed, so that its text keeps its size.
_WIDTH, _LONE_WIDTH, _NARROWEST_COLUMN = 5.5, 4.7, 2.3
_LEFT, _RIGHT, _ABOVE, _BELOW, _LINE, _MARGIN = 0.64, 0.12, 0.22, 0.42, 0.16, 0.05
_PANEL_HEIGHTS = {1: 2.7, 2: 1.9, 3: 1.5}
"""The most, by the number of rows."""
# In points.
_TEXT, _TITLE = 8.5, 9.0
# In ems.
_HANDLE, _HANDLE_GAP, _LEGEND_GAP = 2.8, 0.4, 0.9
# Many journals refuse the default Type 3 fonts.
_SAVING: dict[Any, Any] = {"pdf.fonttype": 42, "ps.fonttype": 42}
_SETTINGS: dict[Any, Any] = {
    # Users' names are text, whatever dollar signs they hold.
    "text.parse_math": False,
    "font.size": _TEXT,
    "axes.titlesize": _TEXT,
    "legend.fontsize": _TEXT,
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


class _Figure(Figure):
    def savefig(self, *arguments: Any, **options: Any) -> None:
        """Matplotlib reads some settings only now, which may be long after a user was handed the figure."""
        with matplotlib.rc_context(_SAVING):
            super().savefig(*arguments, **options)


def _columns(width: float | None) -> int:
    return min(max(int((width or _WIDTH) / _NARROWEST_COLUMN), 1), 3)


def most_panels(width: float | None) -> int:
    return min(_columns(width) * len(_PANEL_HEIGHTS), 6)


class Canvas:
    """Rows of panels, under a title with `notes` and over a legend of the `looks`, whose names may get `ends`."""

    def __init__(
        self,
        width: float | None,
        panels: int,
        title: str,
        notes: Iterable[str] = (),
        looks: Mapping[str, Style] | None = None,
        focus: str | None = None,
        ends: Mapping[str, str] | None = None,
    ) -> None:
        self._looks, self._focus, self._count = looks or {}, focus, panels
        self._columns = min(_columns(width), 2 if panels == 4 else panels)
        self._width = width or (_LONE_WIDTH if panels == 1 else _WIDTH)
        rows = math.ceil(panels / self._columns)
        across = (self._width - _RIGHT) / self._columns - _LEFT
        self._panel = across, min(0.75 * across, _PANEL_HEIGHTS[min(rows, 3)] * max(self._width / 6.5, 1))
        room = self._width - 2 * _MARGIN
        remarks = "; ".join(filter(None, notes))
        heading = _wrapped(title + f" ({remarks})" * bool(remarks), room, _TITLE)
        entry = (_HANDLE + _HANDLE_GAP + _LEGEND_GAP) * _TEXT / 72
        labels = ["\n".join(_wrapped(name + (ends or {}).get(name, ""), room - entry, _TEXT)) for name in self._looks]
        columns = _legend_columns(labels, entry, room + _LEGEND_GAP * _TEXT / 72)
        legend_lines = max((sum(label.count("\n") + 1 for label in column) for column in columns), default=0)
        self._top = _MARGIN + _LINE * len(heading)
        self._height = self._top + rows * (_ABOVE + self._panel[1] + _BELOW) + _LINE * legend_lines + 2 * _MARGIN
        self.figure: Figure = _Figure(figsize=(self._width, self._height))
        self.figure.suptitle("\n".join(heading), y=1 - _MARGIN / self._height, fontsize=_TITLE)
        if labels:
            handles = [Line2D([], [], **self.line(name)) for name in self._looks]
            spacing = {"handlelength": _HANDLE, "handletextpad": _HANDLE_GAP, "columnspacing": _LEGEND_GAP}
            spacing |= {"labelspacing": 0.3, "borderpad": 0, "borderaxespad": 0.4}
            legend = self.figure.legend(handles, ["x"] * len(labels), loc="lower center", ncols=len(columns), **spacing)
            self._name(legend, labels)

    @classmethod
    def of(
        cls,
        selection: Selection,
        panels: int,
        what: str,
        notes: Iterable[str] = (),
        shown: Sequence[str] | None = None,
        ends: Mapping[str, str] | None = None,
    ) -> "Canvas":
        comparison = selection.comparison
        looks = {name: comparison.looks[name] for name in shown or selection.contenders}
        title = f"{selection.problem or 'All problems'}: {what}"
        return cls(comparison.options.width, panels, title, [*notes, *selection.notes], looks, comparison.focus, ends)

    def line(self, name: str) -> dict[str, Any]:
        """How to draw a contender's line. The focus is thicker, and lies on top."""
        look, stressed = self._looks[name], name == self._focus
        style = {"color": look.colour, "linestyle": (0, look.dashes) if look.dashes else "-", "label": printable(name)}
        return style | {"marker": look.marker, "markersize": 3.5, "linewidth": 1.2 + stressed, "zorder": 2 + stressed}

    def panels(self, titles: Iterable[str]) -> Iterator[Any]:
        width, height = self._panel
        for index, title in enumerate(titles):
            row, column = divmod(index, self._columns)
            empty = max((row + 1) * self._columns - self._count, 0)
            left = _LEFT + (column + empty / 2) * (_LEFT + width)
            bottom = self._height - self._top - row * (_ABOVE + height + _BELOW) - _ABOVE - height
            axes = self.figure.add_axes(
                (left / self._width, bottom / self._height, width / self._width, height / self._height)
            )
            axes.tick_params(labelsize=_TEXT, length=2.5, pad=2)
            # A fixed height spares Matplotlib from measuring everything around the title.
            axes.set_title(_shortened(title, width + 2 * _RIGHT), y=1, pad=4)
            yield axes

    def name_lines(self, axes: Any, names: Sequence[str]) -> float:
        """Put short names of the panel's lines in its top corner, and return the share of its height they take."""
        if not names:
            return 0.0
        lines = [line for line in axes.get_lines() if line.get_linestyle() != "None"]
        columns = max(int(self._panel[0] / (max(_inches(name, _TEXT) for name in names) + 2.5 * _TEXT / 72)), 1)
        spacing = {
            "handlelength": 1.6,
            "handletextpad": 0.3,
            "columnspacing": 0.5,
            "labelspacing": 0.1,
            "borderpad": 0.1,
        }
        legend = axes.legend(lines, ["x"] * len(lines), loc="upper left", borderaxespad=0.1, ncols=columns, **spacing)
        self._name(legend, names)
        return (0.135 * math.ceil(len(names) / columns) + 0.03) / self._panel[1]

    @staticmethod
    def _name(legend: Any, labels: Sequence[str]) -> None:
        """Set afterwards, because some Matplotlib versions drop a label that starts with an underscore."""
        for text, label in zip(legend.get_texts(), labels, strict=True):
            text.set_text(label)

    def render(self, kind: str, signature: str) -> bytes:
        file = io.BytesIO()
        metadata = {"Creator": signature, "CreationDate": None} if kind == "pdf" else {"Software": signature}
        self.figure.savefig(file, format=kind, dpi=200, metadata=metadata)
        return file.getvalue()


def _inches(text: str, points: float) -> float:
    font = FontProperties(size=points)
    # Hinting widens text a little on a screen.
    return (
        1.03 * max(text_to_path.get_text_width_height_descent(line, font, False)[0] for line in text.split("\n")) / 72
    )


def _wrapped(text: str, inches: float, points: float) -> list[str]:
    text = printable(text)
    count = max(int(len(text) * inches / max(_inches(text, points), inches)), 10)
    while count > 10 and _inches("\n".join(textwrap.wrap(text, count, max_lines=4)), points) > inches:
        count -= 1
    return textwrap.wrap(text, count, max_lines=4)


def _shortened(text: str, inches: float) -> str:
    shown = text = printable(text)
    half = min(len(text) // 2, 60)
    while half > 2 and _inches(shown, _TEXT) > inches:
        half -= 1
        shown = f"{text[:half]}…{text[-half:]}"
    return shown


def _legend_columns(labels: Sequence[str], entry: float, inches: float) -> list[list[str]]:
    """In as few rows as fit, shared among the columns as Matplotlib does it."""
    widths = {label: _inches(label, _TEXT) + entry for label in labels}
    columns: list[list[str]] = []
    for rows in range(1, len(labels) + 1):
        columns = [list(part) for part in np.array_split(np.array(labels, object), math.ceil(len(labels) / rows))]
        if sum(max(map(widths.__getitem__, column)) for column in columns) <= inches:
            break
    return columns


def draw_points(axes: Any, x: Any, y: Any, look: Style, filled: bool = True) -> None:
    face = look.colour if filled else "white"
    axes.plot(x, y, look.marker, markersize=4, color=look.colour, markerfacecolor=face, clip_on=False, zorder=4)


def scale(axis: Any, values: Any, label: str, log: bool, ticks: bool = False, headroom: float = 0.0) -> None:
    """Fix an axis to the range of `values`; with `ticks`, mark the values themselves if they are few."""
    values = np.asarray(values, dtype=float)
    values = values[np.isfinite(values) & (values > 0 if log else True)]
    low, high = np.clip((values.min(), values.max()), 1e-90 if log else -1e90, 1e90) if values.size else (1.0, 10.0)
    axis.set_label_text(printable(label))
    name, axes = axis.axis_name, axis.axes
    # As with the title, a fixed place is found without measuring the ticks.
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
    plain = all(1e-3 <= mark < 1e5 for mark in marks) or (
        few and not np.allclose(np.log10(marks).round(), np.log10(marks))
    )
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
