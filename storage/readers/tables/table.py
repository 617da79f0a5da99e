"""Tables of numbers: CSV, and text with any other delimiter."""

import difflib
import math
import re
import unicodedata
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ..common.errors import DataError, counted, fault, listed, notice, quoted
from ..common.memory import require_memory
from ..common.numbers import MARK_NAMES, is_number, is_text, objection, value
from ..common.options import WHITESPACE, Options
from ..common.text import Line
from .dialect import find_decimal, find_delimiter, join_wrapped, split
from .layout import Layout, find_layout

# A spreadsheet's errors, such as #N/A and ####, are broken data and not comments.
_COMMENT = re.compile(r"\s*#(?!N/A|[A-Z/0]+[!?]|##+[,;\t])")
_EXCEL_DELIMITER = re.compile(r'"?sep=(.?)"?', re.IGNORECASE)
TOTALS = ("total", "totals", "grand total", "sum")


@dataclass
class Table:
    """`values` has every column of the file; those that hold text are zero there and stand in `texts`."""

    path: Path
    values: np.ndarray
    texts: dict[int, list[str]]
    names: list[str] | None
    lines: list[int]
    first_row: list[str]

    def columns(self) -> list[int]:
        """The columns that have a name or any content."""
        empty = {k for k, cells in self.texts.items() if not any(cells) and not (self.names and self.names[k])}
        return [k for k in range(self.values.shape[1]) if k not in empty]

    def describe(self, column: int) -> str:
        return _describe(column, self.names)

    def numbers(self, columns: list[int], advice: str = "") -> np.ndarray:
        for column in columns:
            if column in self.texts:
                cells = self.texts[column]
                row = next((row for row, cell in enumerate(cells) if not is_number(cell)), 0)
                cause = objection(cells[row], ".") or "the column mixes text and numbers"
                raise fault(self.path, f"{self.describe(column)}: {cause}{advice}", self.lines[row])
        if not columns:
            raise fault(self.path, "no column of numbers is left beside the labels")
        return self.values if len(columns) == self.values.shape[1] else self.values.take(columns, axis=1)

    def find(self, wanted: str | int) -> int:
        """The column that `read.label_column` names, or counts from 1 (from the end if negative)."""
        width, key = self.values.shape[1], f"read.label_column={wanted}"
        if isinstance(wanted, str):
            names = [folded(name) for name in self.names or []]
            if names.count(folded(wanted)) > 1:
                raise fault(self.path, f"{key}: several columns have that name; give the number of one")
            if folded(wanted) in names:
                return names.index(folded(wanted))
            if not re.fullmatch(r"-?\d{1,9}", wanted):
                if self.names is None:
                    raise fault(self.path, f"{key}: the file has no header; give a number from 1 to {width}")
                close = difflib.get_close_matches(folded(wanted), names, n=1)
                hint = f"did you mean {quoted(self.names[names.index(close[0])])}?" if close else None
                raise fault(self.path, f"{key}: no such column; {hint or 'there are ' + listed(self.names)}")
        number = int(wanted)
        if not 1 <= abs(number) <= width:
            raise fault(self.path, f"{key}: the columns count from 1 to {width}, or from -1 for the last")
        return number - 1 if number > 0 else width + number


def folded(name: str) -> str:
    return unicodedata.normalize("NFC", name).strip().casefold()


def is_comment(line: Line) -> bool:
    return "#" in line.text and _COMMENT.match(line.text) is not None


def read_table(path: Path, lines: list[Line], options: Options) -> Table:
    delimiter = options.delimiter
    if declared := _EXCEL_DELIMITER.fullmatch(lines[0].text):
        # A declared tab went with the line's trailing white space.
        delimiter, lines = delimiter or declared[1] or "\t", lines[1:]
    comments = [line for line in lines if is_comment(line)]
    lines = join_wrapped([line for line in lines if not is_comment(line) and line.text.strip(',;|\t "')])
    if not lines:
        raise fault(path, "there are no rows of numbers")
    delimiter = delimiter or find_delimiter(lines)
    layout = find_layout(path, lines, delimiter, options.header)
    if layout.names is None and options.header is None:
        layout.names = _commented_names(comments, layout, delimiter)
    decimal = options.decimal or find_decimal(path, layout.rows, delimiter, layout.numeric)

    require_memory(path, 16 * len(layout.rows) * layout.width, f"a table of {len(layout.rows)} x {layout.width}")
    values, texts = _parse_plain(layout, delimiter, decimal) or _parse_cells(path, layout, delimiter, decimal)
    for cells in texts.values():
        if len(cells) > 2 and folded(cells[-1]) in TOTALS and cells.count(cells[-1]) == 1:
            notice(path, f"left out the row {quoted(cells[-1])} on line {layout.rows.pop().number}")
            values, texts = values[:-1], {column: kept[:-1] for column, kept in texts.items()}
            break
    first_row = split(layout.rows[0].text, delimiter)
    return Table(path, values, texts, layout.names, [line.number for line in layout.rows], first_row)


def _commented_names(comments: list[Line], layout: Layout, delimiter: str) -> list[str] | None:
    """numpy.savetxt writes its header as a comment."""
    for number, text in comments:
        if number + 1 == layout.rows[0].number:
            names = split(text.lstrip("# "), delimiter)
            if len(names) == layout.width and all(map(is_text, names[1:])):
                return names
    return None


def _text_columns(layout: Layout) -> dict[int, list[str]]:
    return {column: [] for column in sorted(set(range(layout.width)) - set(layout.numeric))}


def _parse_plain(layout: Layout, delimiter: str, decimal: str) -> tuple[np.ndarray, dict[int, list[str]]] | None:
    """Parse at NumPy's speed; None if any row is out of the ordinary."""
    rows = [line.text.rstrip(delimiter) for line in layout.rows]
    texts = _text_columns(layout)
    if decimal == ",":
        if delimiter == "," or any("." in row for row in rows):
            return None
        rows = [row.replace(",", ".") for row in rows]

    def keeper(cells: list[str]) -> Callable[[str], float]:
        def keep(cell: str) -> float:
            if '"' in cell:
                raise ValueError("NumPy misses a quote that follows a space")
            cells.append(cell.strip().replace(".", decimal))
            return 0.0

        return keep

    try:
        values = np.loadtxt(
            rows,
            delimiter=None if delimiter == WHITESPACE else delimiter,
            comments=None,
            quotechar='"',
            converters={column: keeper(cells) for column, cells in texts.items()},
            ndmin=2,
        )
    except ValueError:
        return None
    return (values, texts) if values.shape == (len(rows), layout.width) and np.isfinite(values).all() else None


def _parse_cells(path: Path, layout: Layout, delimiter: str, decimal: str) -> tuple[np.ndarray, dict[int, list[str]]]:
    """Parse row by row, which understands thousands marks and can name what is wrong."""
    values = np.zeros((len(layout.rows), layout.width))
    texts = _text_columns(layout)
    numeric = np.array(layout.numeric, dtype=int)
    for row, (number, text) in enumerate(layout.rows):
        cells = split(text, delimiter)
        if len(cells) == layout.width - 1 and text.endswith(delimiter):
            cells.append("")
        if len(cells) != layout.width:
            cause = f"the row has {counted(len(cells), 'value')}, but other rows have {layout.width}"
            if len(cells) < layout.width and 1 < row == len(layout.rows) - 1:
                cause += "; is the file truncated?"
            raise fault(path, cause, number)
        if row == 0 and layout.names is None and 0 not in texts and not cells[0]:
            cause = "column 1: the value is missing; if the line holds the columns' names, give read.header=true"
            raise fault(path, cause, number)
        for column, kept in texts.items():
            kept.append(cells[column])
        numbers = _plain_numbers([cells[column] for column in layout.numeric], decimal)
        if numbers is None:
            numbers = []
            for column in layout.numeric:
                parsed = value(cells[column], decimal)
                if parsed is None or not math.isfinite(parsed):
                    raise _bad_cell(path, number, _describe(column, layout.names), cells[column], decimal)
                numbers.append(parsed)
        values[row, numeric] = numbers
    return values, texts


def _plain_numbers(cells: list[str], decimal: str) -> list[float] | None:
    joined = "".join(cells)
    # Python would take 1_0 for 10.
    if "_" in joined or (decimal == "," and "." in joined):
        return None
    try:
        numbers = [float(cell.replace(decimal, ".")) for cell in cells]
    except ValueError:
        return None
    return numbers if math.isfinite(sum(numbers)) else None


def _bad_cell(path: Path, line: int, where: str, cell: str, decimal: str) -> DataError:
    cause = objection(cell, decimal)
    if is_number(cell) and value(cell, decimal) is None:
        other = MARK_NAMES["," if decimal == "." else "."]
        cause = (
            f"{quoted(cell)} has a decimal {other}, but the file is read with a decimal {MARK_NAMES[decimal]}; "
            f"use one mark throughout, or give read.decimal={other}"
        )
    return fault(path, f"{where}: {cause}", line)


def _describe(column: int, names: list[str] | None) -> str:
    return f"column {column + 1} ({quoted(names[column])})" if names and names[column] else f"column {column + 1}"
