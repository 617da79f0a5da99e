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

from ..data.style import Style
from ..formats import printable
from .selection import Selection

# In inches. A figure is drawn at the width at which it is printed, so that its text keeps its size.
_WIDTH, _LONE_WIDTH, _NARROWEST_COLUMN = 5.5, 4.7, 2.3
_LEFT, _RIGHT, _ABOVE, _BELOW, _LINE, _MARGIN = 0.64, 0.12, 0.22, 0.42, 0.16, 0.05
_PANEL_HEIGHTS = {1: 2.7, 2: 1.9, 3: 1.5}
"""The greatest height of a panel, by the number of rows."""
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


@contextmanager
def drawing() -> Iterator[None]:
    """Replace the user's Matplotlib settings with ours while a figure is drawn."""
    with matplotlib.rc_context(), warnings.catch_warnings():
        matplotlib.rcdefaults()
        matplotlib.rcParams.update(_SETTINGS)
        warnings.filterwarnings("ignore", "Glyph .* missing from")
        yield


class _Figure(Figure):
    def savefig(self, *arguments: Any, **options: Any) -> None:
        """Save with our font type. Matplotlib reads that setting only now, possibly long after `drawing` ended."""
        with matplotlib.rc_context(_SAVING):
            super().savefig(*arguments, **options)


def _columns(width: float | None) -> int:
    return min(max(int((width or _WIDTH) / _NARROWEST_COLUMN), 1), 3)


def most_panels(width: float | None) -> int:
    return min(_columns(width) * len(_PANEL_HEIGHTS), 6)


class Canvas:
    """Rows of panels, between a title with `notes` and a legend of `styles`. `suffixes` extend the legend's names."""

    def __init__(
        self,
        width: float | None,
        panels: int,
        title: str,
        notes: Iterable[str] = (),
        styles: Mapping[str, Style] | None = None,
        focus: str | None = None,
        suffixes: Mapping[str, str] | None = None,
    ) -> None:
        self._styles, self._focus, self._count = styles or {}, focus, panels
        self._columns = min(_columns(width), 2 if panels == 4 else panels)
        self._width = width or (_LONE_WIDTH if panels == 1 else _WIDTH)
        rows = math.ceil(panels / self._columns)
        across = (self._width - _RIGHT) / self._columns - _LEFT
        self._panel = across, min(0.75 * across, _PANEL_HEIGHTS[min(rows, 3)] * max(self._width / 6.5, 1))
        room = self._width - 2 * _MARGIN
        remarks = "; ".join(filter(None, notes))
        heading = _wrapped(title + f" ({remarks})" * bool(remarks), room, _TITLE)
        entry = (_HANDLE + _HANDLE_GAP + _LEGEND_GAP) * _TEXT / 72
        labels = [
            "\n".join(_wrapped(name + (suffixes or {}).get(name, ""), room - entry, _TEXT)) for name in self._styles
        ]
        columns = _legend_columns(labels, entry, room + _LEGEND_GAP * _TEXT / 72)
        legend_lines = max((sum(label.count("\n") + 1 for label in column) for column in columns), default=0)
        self._top = _MARGIN + _LINE * len(heading)
        self._height = self._top + rows * (_ABOVE + self._panel[1] + _BELOW) + _LINE * legend_lines + 2 * _MARGIN
        self.figure: Figure = _Figure(figsize=(self._width, self._height))
        self.figure.suptitle("\n".join(heading), y=1 - _MARGIN / self._height, fontsize=_TITLE)
        if labels:
            handles = [Line2D([], [], **self.line(name)) for name in self._styles]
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
        suffixes: Mapping[str, str] | None = None,
    ) -> "Canvas":
        comparison = selection.comparison
        styles = {name: comparison.styles[name] for name in shown or selection.contenders}
        title = f"{selection.problem or 'All problems'}: {what}"
        return cls(
            comparison.options.width, panels, title, [*notes, *selection.notes], styles, comparison.focus, suffixes
        )

    def line(self, name: str) -> dict[str, Any]:
        """Return the arguments of `plot` for a contender's line. The line of the focus is thicker, and lies on top."""
        (colour, dashes, marker), is_focus = self._styles[name], name == self._focus
        line = {"color": colour, "linestyle": (0, dashes) if dashes else "-", "label": printable(name)}
        return line | {"marker": marker, "markersize": 3.5, "linewidth": 1.2 + is_focus, "zorder": 2 + is_focus}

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
        spacing = {"handlelength": 1.6, "handletextpad": 0.3, "columnspacing": 0.5}
        spacing |= {"labelspacing": 0.1, "borderpad": 0.1, "borderaxespad": 0.1}
        legend = axes.legend(lines, ["x"] * len(lines), loc="upper left", ncols=columns, **spacing)
        self._name(legend, names)
        return (0.135 * math.ceil(len(names) / columns) + 0.03) / self._panel[1]

    @staticmethod
    def _name(legend: Any, labels: Sequence[str]) -> None:
        """Set a legend's labels after it is made, because some Matplotlib versions drop a label such as _a."""
        for text, label in zip(legend.get_texts(), labels, strict=True):
            text.set_text(label)

    def render(self, kind: str, signature: str) -> bytes:
        file = io.BytesIO()
        metadata = {"Creator": signature, "CreationDate": None} if kind == "pdf" else {"Software": signature}
        self.figure.savefig(file, format=kind, dpi=150, metadata=metadata)
        return file.getvalue()


def _inches(text: str, points: float) -> float:
    font = FontProperties(size=points)
    widest = max(text_to_path.get_text_width_height_descent(line, font, False)[0] for line in text.split("\n"))
    return 1.03 * widest / 72  # Hinting widens text a little on a screen.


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
    """Arrange the labels in as few rows as fit, and share them among the columns as Matplotlib does."""
    widths = {label: _inches(label, _TEXT) + entry for label in labels}
    columns: list[list[str]] = []
    for rows in range(1, len(labels) + 1):
        columns = [list(part) for part in np.array_split(np.array(labels, object), math.ceil(len(labels) / rows))]
        if sum(max(map(widths.__getitem__, column)) for column in columns) <= inches:
            break
    return columns
