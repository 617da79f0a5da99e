"""Decide which columns of a table are data, and which are row names, text or totals."""

import re

import numpy as np

from ..common import Options, fault, fold_case, notice
from .dates import holds_dates
from .layout import counts_up
from .table import TOTALS, Table

# A column of cells such as $5 or 12% is broken data, and must not be dropped as labels.
_NUMBER_WITH_UNIT = re.compile(r"[-+(]?[$€£¥]?\s?\d")


def without_row_names(table: Table) -> list[int]:
    """Return the columns, except a first one with an empty name, which is how pandas and R write row names."""
    columns = table.columns()
    if table.names and len(columns) > 1 and table.names[columns[0]] in ("", "Unnamed: 0"):
        is_uneven = columns[0] not in table.texts and (np.diff(table.values[:, columns[0]]) != 1).any()
        if is_uneven or holds_dates(table, columns[0]):
            notice(f"left out column {columns[0] + 1}, which has no name, as the names of the rows")
        return columns[1:]
    return columns


def matrix_columns(table: Table, options: Options) -> list[int]:
    """Return the columns that form the matrix, without row labels or a last column of totals."""
    columns = without_row_names(table)
    if options.label_column is not None:
        labels = table.find(options.label_column)
        columns = [k for k in columns if k != labels]
    for column in [k for k in dict.fromkeys(columns[:1] + columns[-1:]) if k in table.texts]:
        cells = table.texts[column]
        if any(cells) and not any(map(_NUMBER_WITH_UNIT.match, cells)):
            notice(f"left out {table.describe(column)}, which holds text")
            columns.remove(column)
    if len(columns) > 1 and table.names and fold_case(table.names[columns[-1]]) in TOTALS:
        values = table.values[:, columns]
        if np.allclose(values[:, :-1].sum(axis=1), values[:, -1], rtol=1e-2):
            notice(f"left out {table.describe(columns.pop())}, which sums the others")
    return columns


def matrix_of(table: Table, columns: list[int]) -> np.ndarray:
    labelled = bool(columns) and columns[0] in table.texts
    return table.numbers(columns, f"; if it labels a row, give read.label_column={columns[0] + 1}" if labelled else "")


def check_numbered_header(table: Table, options: Options) -> None:
    """Warn or refuse if the first row is 0, 1, 2, ..., which may be data or the default header of pandas."""
    first = table.first_row
    if options.header is not None or table.names or len(first) < 2 or first[0] != "0" or not counts_up(first):
        return
    if (table.values != np.floor(table.values)).any():
        cause = "0, 1, ... may be data or the columns' names; give read.header=true or read.header=false"
        raise fault(cause, table.lines[0])
    notice(f"took line {table.lines[0]} for data; if it numbers the columns, give read.header=true")
