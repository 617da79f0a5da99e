"""Text and tables that fit the terminal, or 80 columns when piped."""

import textwrap
from collections.abc import Collection, Sequence

from rich.console import Console
from rich.text import Text

from ..formats import printable

_LEAST_LAST_COLUMN = 10


class Terminal:
    """Prints text without reading it as Rich markup, and replaces the characters that the stream cannot encode."""

    def __init__(self) -> None:
        self._console = Console(highlight=False)
        self._width = max(self._console.width, 80)

    def say(self, text: str = "", bold: bool = False) -> None:
        for line in textwrap.wrap(printable(text), self._width, break_on_hyphens=False) or [""]:
            self._line(line, bold)

    def _line(self, line: str, bold: bool = False) -> None:
        encoding = self._console.encoding
        text = line.rstrip().encode(encoding, "replace").decode(encoding)
        self._console.print(Text(text, style="bold" if bold else ""), soft_wrap=True)

    def table(
        self, header: Sequence[str], rows: Sequence[Sequence[str]], name: int, words: Collection[int] = ()
    ) -> None:
        """Print a table. Rich's own tables would cut names and numbers in half.

        The column `name` and those in `words` are aligned left. A long name gets its own line; the last column wraps.
        """
        lines = [[printable(cell) for cell in row] for row in (header, *rows)]
        *widths, last = (max(map(len, column)) for column in zip(*lines, strict=True))
        gap = 2 if sum(widths) + 2 * len(widths) + last <= self._width else 1
        excess = sum(widths) + gap * len(widths) + min(last, _LEAST_LAST_COLUMN + 2) - self._width
        widths[name] = max(widths[name] - max(excess, 0), len(header[name]))
        indent = sum(widths) + gap * len(widths)
        for *cells, end in lines:
            padded = [
                cell.ljust(width) if column == name or column in words else cell.rjust(width)
                for column, (cell, width) in enumerate(zip(cells, widths, strict=True))
            ]
            if len(cells[name]) > widths[name]:
                self._line((" " * gap).join(padded[: name + 1]))
                padded[: name + 1] = [" " * width for width in widths[: name + 1]]
            start = (" " * gap).join([*padded, ""])
            for part in textwrap.wrap(end, max(self._width - indent, _LEAST_LAST_COLUMN)) or [""]:
                self._line(start + part)
                start = " " * indent
