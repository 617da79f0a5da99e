"""Parse a table of numbers, from CSV or from text with any other delimiter."""

import difflib
import math
import re
from dataclasses import dataclass
from functools import partial

import numpy as np

from ..common.errors import counted, fault, listed, notice, quoted
from ..common.memory import require_memory
from ..common.numbers import is_number, is_text, number_complaint, parse_number, try_loadtxt
from ..common.options import WHITESPACE, Options
from ..common.text import Line, fold_case
from .dialect import find_decimal, find_delimiter, join_wrapped, split_cells
from .layout import Layout, find_layout

# A spreadsheet's errors, such as #N/A and ####, are broken data and not comments.
_COMMENT = re.compile(r"\s*#(?!N/A|[A-Z/0]+[!?]|##+[,;\t])")
_EXCEL_DELIMITER = re.compile(r'"?sep=(.?)"?', re.IGNORECASE)
TOTALS = ("total", "totals", "grand total", "sum")


@dataclass
class Table:
    """A parsed table. A column of text is zero in `values`, and has its cells in `texts`. `lines` numbers each row."""

    values: np.ndarray
    texts: dict[int, list[str]]
    names: list[str] | None
    lines: list[int]
    first_row: list[str]

    def columns(self) -> list[int]:
        """Return the columns that have a name or any content."""
        empty = {k for k, cells in self.texts.items() if not any(cells) and not (self.names and self.names[k])}
        return [k for k in range(self.values.shape[1]) if k not in empty]

    def describe(self, column: int) -> str:
        return _describe(column, self.names)

    def numbers(self, columns: list[int], advice: str = "") -> np.ndarray:
        for column in columns:
            if column in self.texts:
                cells = self.texts[column]
                row = next((row for row, cell in enumerate(cells) if not is_number(cell)), 0)
                cause = number_complaint(cells[row], ".") or "the column mixes text and numbers"
                raise fault(f"{self.describe(column)}: {cause}{advice}", self.lines[row])
        if not columns:
            raise fault("no column of numbers is left beside the labels")
        return self.values if len(columns) == self.values.shape[1] else self.values.take(columns, axis=1)

    def find(self, wanted: str | int) -> int:
        """Return the index of the column that `read.label_column` gives: a name, or a number from 1 or from -1."""
        width, key = self.values.shape[1], f"read.label_column={wanted}"
        if isinstance(wanted, str):
            names = [fold_case(name) for name in self.names or []]
            if names.count(fold_case(wanted)) > 1:
                raise fault(f"{key}: several columns have that name; give the number of one")
            if fold_case(wanted) in names:
                return names.index(fold_case(wanted))
            if not re.fullmatch(r"-?\d{1,9}", wanted):
                if self.names is None:
                    raise fault(f"{key}: the file has no header; give a number from 1 to {width}")
                close = difflib.get_close_matches(fold_case(wanted), names, n=1)
                hint = f"did you mean {quoted(self.names[names.index(close[0])])}?" if close else None
                raise fault(f"{key}: no such column; {hint or 'there are ' + listed(self.names)}")
        number = int(wanted)
        if not 1 <= abs(number) <= width:
            raise fault(f"{key}: the columns count from 1 to {width}, or from -1 for the last")
        return number - 1 if number > 0 else width + number


def is_comment(line: Line) -> bool:
    return "#" in line.text and _COMMENT.match(line.text) is not None


def is_row(line: Line) -> bool:
    return not is_comment(line) and bool(line.text.strip(',;|\t "'))


def read_table(lines: list[Line], options: Options) -> Table:
    delimiter = options.delimiter
    if declared := _EXCEL_DELIMITER.fullmatch(lines[0].text):
        # If the declared delimiter is a tab, it was stripped as trailing white space.
        delimiter, lines = delimiter or declared[1] or "\t", lines[1:]
    comments = [line for line in lines if is_comment(line)]
    lines = join_wrapped([line for line in lines if is_row(line)])
    if not lines:
        raise fault("there are no rows of numbers")
    delimiter = delimiter or find_delimiter(lines)
    layout = find_layout(lines, delimiter, options.header)
    if layout.names is None and options.header is None:
        layout.names = _commented_names(comments, layout, delimiter)
    decimal = options.decimal or find_decimal(layout.rows, delimiter, layout.numeric)

    require_memory(16 * len(layout.rows) * layout.width, f"a table of {len(layout.rows)} x {layout.width}")
    values, texts = _parse_with_numpy(layout, delimiter, decimal) or _parse_cells(layout, delimiter, decimal)
    for cells in texts.values():
        if len(cells) > 2 and fold_case(cells[-1]) in TOTALS and cells.count(cells[-1]) == 1:
            notice(f"left out the row {quoted(cells[-1])} on line {layout.rows.pop().number}")
            values, texts = values[:-1], {column: kept[:-1] for column, kept in texts.items()}
            break
    first_row = split_cells(layout.rows[0].text, delimiter)
    return Table(values, texts, layout.names, [line.number for line in layout.rows], first_row)


def _commented_names(comments: list[Line], layout: Layout, delimiter: str) -> list[str] | None:
    """Return the column names from a comment just above the data, which is where numpy.savetxt writes them."""
    for number, text in comments:
        if number + 1 == layout.rows[0].number:
            names = split_cells(text.lstrip("# "), delimiter)
            if len(names) == layout.width and all(map(is_text, names[1:])):
                return names
    return None


def _parse_with_numpy(layout: Layout, delimiter: str, decimal: str) -> tuple[np.ndarray, dict[int, list[str]]] | None:
    """Parse the table quickly with numpy.loadtxt. Return None if any row needs the slower parser."""
    rows = [line.text.rstrip(delimiter) for line in layout.rows]
    texts: dict[int, list[str]] = {k: [] for k in sorted(set(range(layout.width)) - set(layout.numeric))}
    if decimal == ",":
        if delimiter == "," or any("." in row for row in rows):
            return None
        rows = [row.replace(",", ".") for row in rows]

    def collect(cells: list[str], cell: str) -> float:
        if '"' in cell:
            raise ValueError("NumPy misses a quote that follows a space")
        cells.append(cell.strip().replace(".", decimal))
        return 0.0

    converters = {column: partial(collect, cells) for column, cells in texts.items()}
    separator = None if delimiter == WHITESPACE else delimiter
    values = try_loadtxt(rows, delimiter=separator, quotechar='"', converters=converters)
    return (values, texts) if values is not None and values.shape == (len(rows), layout.width) else None


def _parse_cells(layout: Layout, delimiter: str, decimal: str) -> tuple[np.ndarray, dict[int, list[str]]]:
    """Parse the table row by row. This is slower, but accepts thousands separators and can locate an error."""
    values = np.zeros((len(layout.rows), layout.width))
    texts: dict[int, list[str]] = {k: [] for k in sorted(set(range(layout.width)) - set(layout.numeric))}
    numeric = np.array(layout.numeric, dtype=int)
    for row, (number, text) in enumerate(layout.rows):
        cells = split_cells(text, delimiter)
        if len(cells) == layout.width - 1 and text.endswith(delimiter):
            cells.append("")
        if len(cells) != layout.width:
            cause = f"the row has {counted(len(cells), 'value')}, but other rows have {layout.width}"
            if len(cells) < layout.width and 1 < row == len(layout.rows) - 1:
                cause += "; is the file truncated?"
            raise fault(cause, number)
        if row == 0 and layout.names is None and 0 not in texts and not cells[0]:
            cause = "column 1: the value is missing; if the line holds the columns' names, give read.header=true"
            raise fault(cause, number)
        for column, kept in texts.items():
            kept.append(cells[column])
        numbers = _parse_simple_row([cells[column] for column in layout.numeric], decimal)
        if numbers is None:
            numbers = []
            for column in layout.numeric:
                parsed = parse_number(cells[column], decimal)
                if parsed is None or not math.isfinite(parsed):
                    complaint = _cell_complaint(cells[column], decimal)
                    raise fault(f"{_describe(column, layout.names)}: {complaint}", number)
                numbers.append(parsed)
        values[row, numeric] = numbers
    return values, texts


def _parse_simple_row(cells: list[str], decimal: str) -> list[float] | None:
    joined = "".join(cells)
    # Python would read 1_0 as 10.
    if "_" in joined or (decimal == "," and "." in joined):
        return None
    try:
        numbers = [float(cell.replace(decimal, ".")) for cell in cells]
    except ValueError:
        return None
    return numbers if math.isfinite(sum(numbers)) else None


def _cell_complaint(cell: str, decimal: str) -> str | None:
    if not is_number(cell) or parse_number(cell, decimal) is not None:
        return number_complaint(cell, decimal)
    used, other = ("point", "comma") if decimal == "." else ("comma", "point")
    return (
        f"{quoted(cell)} has a decimal {other}, but the file is read with a decimal {used}; "
        f"use one mark throughout, or give read.decimal={other}"
    )


def _describe(column: int, names: list[str] | None) -> str:
    return f"column {column + 1} ({quoted(names[column])})" if names and names[column] else f"column {column + 1}"
