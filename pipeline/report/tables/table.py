"""A table of formatted cells, and its forms in Markdown and CSV."""

import csv
import io
import math
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any

from ..formats import printable

CERTIFIED = "†"
"""Follows the cost of a run that proved its instance infeasible or unbounded."""


@dataclass
class Table:
    """The first `keys` columns say what a row is about, and the last `totals` rows sum up the others."""

    header: list[str]
    rows: list[list[str]]
    legend: str
    keys: int
    bold: set[tuple[int, int]] = field(default_factory=set)
    totals: int = 0
    by_contender: bool = False
    """Whether the columns after the keys are contenders."""

    def is_text(self, column: int) -> bool:
        return column < self.keys and self.header[column] != "n"

    @classmethod
    def of(cls, keys: dict[str, list[str]], values: dict[str, list[str]], legend: str) -> "Table":
        rows = [list(row) for row in zip(*keys.values(), *values.values(), strict=True)]
        return cls([*keys, *values], rows, legend, len(keys))


def markdown(table: Table, remarks: Sequence[str]) -> str:
    header, *body = [[_markdown_text(text) for text in row] for row in (table.header, *table.rows)]
    for row, column in table.bold:
        body[row][column] = f"**{body[row][column]}**"
    rule = ["---" if table.is_text(column) else "---:" for column in range(len(header))]
    lines = [f"| {' | '.join(cells)} |" for cells in (header, rule, *body)]
    return "\n".join([*lines, "", _markdown_text(" ".join([table.legend, *remarks])), ""])


def _markdown_text(text: str) -> str:
    # An underscore inside a word is no emphasis, and most names have one.
    return re.sub(r"[\\`*\[\]|&~$#]|<(?![=\d])|(?<![^\W_])_|_(?![^\W_])", r"\\\g<0>", printable(text))


def table_csv(table: Table) -> bytes:
    """Return the table with its numbers unformatted, so that a spreadsheet reads them in any locale."""
    is_number = re.compile(r"\d[\d,]*(\.\d+)?(e[-+]\d+)?").fullmatch
    rows = [[float(text.replace(",", "")) if is_number(text) else text for text in row] for row in table.rows]
    return rows_csv(table.header, rows)


def rows_csv(header: Iterable[str], rows: Iterable[Iterable[Any]]) -> bytes:
    text = io.StringIO()
    csv.writer(text, quoting=csv.QUOTE_NONNUMERIC).writerows(map(_spreadsheet_cell, row) for row in (header, *rows))
    # Without the byte-order mark Excel misreads accents.
    return text.getvalue().encode("utf-8-sig", "replace")


def _spreadsheet_cell(value: Any) -> Any:
    if isinstance(value, str):
        # A spreadsheet runs such text as a formula, even in quotes.
        return "'" + value if re.match(r"\s*[=+\-@]|[\t\r\n]", value) else value
    if math.isnan(value):
        return ""
    return int(value) if float(value).is_integer() and abs(value) < 1e15 else float(value)
