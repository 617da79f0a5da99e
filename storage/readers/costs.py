"""The costs of an assignment problem: OR-Library text, or a square matrix in any format."""

import re
from pathlib import Path

import numpy as np

from .arrays import dense, dimensions, finite
from .cells import is_number, objection, value
from .dialect import find_decimal, find_delimiter
from .errors import fault, notice
from .files import File
from .layout import counts_up
from .matrices import matrix_columns, matrix_from_arrays, matrix_from_text, matrix_of
from .matrix_market import is_matrix_market
from .memory import require_memory
from .options import WHITESPACE, Options
from .table import Table, is_comment, read_table
from .text import Line, data_lines


def read_costs(file: File, options: Options) -> np.ndarray:
    path = file.path
    if file.format != "text":
        costs = matrix_from_arrays(file, ("costs", "cost", "c", "a"))
    elif is_matrix_market(path, lines := data_lines(file, options)):
        costs = matrix_from_text(path, lines, options)
    else:
        costs = _or_library(path, lines, options)
        if costs is None:
            costs = _from_table(path, lines, options)
    if costs.shape[0] != costs.shape[1]:
        raise fault(path, f"the costs must be square, but they are {dimensions(costs.shape)}")
    if not isinstance(costs, np.ndarray) and costs.nnz < costs.shape[0] ** 2:
        notice(path, "the entries that the sparse matrix leaves out count as costs of 0")
    return np.asarray(finite(path, dense(path, costs), "the costs", real=True))


def _from_table(path: Path, lines: list[Line], options: Options) -> np.ndarray:
    table = read_table(path, lines, options)
    columns = matrix_columns(table, options)
    costs = matrix_of(table, columns)
    rows, width = costs.shape
    # Only being square tells numbers that label the rows or the columns from costs.
    if rows == width + 1 and _numbers_its_columns(table, costs, options):
        notice(path, f"took line {table.lines[0]} for the numbers of the columns")
        return costs[1:]
    if width == rows + 1 and table.names and counts_up([f"{label:.15g}" for label in costs[:, 0]]):
        notice(path, f"took {table.describe(columns[0])} for the numbers of the rows and left it out")
        return costs[:, 1:]
    if rows != width:
        cause = f"the costs must be square, but they are {rows} x {width} (lines {table.lines[0]} to {table.lines[-1]})"
        if rows == width + 1 and table.names is None:
            cause += "; if the first row holds the columns' names, give read.header=true"
        elif width == rows + 1 and options.label_column is None:
            cause += "; if the first column labels the rows, give read.label_column=1"
        raise fault(path, cause)
    return costs


def _numbers_its_columns(table: Table, costs: np.ndarray, options: Options) -> bool:
    """Whether the first row is the 0, 1, 2, ... of pandas, or 1, 2, 3, ... beside named rows, and no plain sequence."""
    width = costs.shape[1]
    if options.header is not None or table.names or width < 3 or costs[1, 0] == costs[0, -1] + 1:
        return False
    return any((costs[0] == start + np.arange(width)).all() for start in ((0, 1) if table.texts else (0,)))


def _or_library(path: Path, lines: list[Line], options: Options) -> np.ndarray | None:
    """A line that holds only n, then n * n costs wrapped in any way; None if the file does not begin so."""
    lines = [line for line in lines if not is_comment(line)]
    heads = [re.split(r"[\s,;]+", line.text[:200].partition("#")[0].strip(",; \t")) for line in lines[:100]]
    # Titles may come first: lines that are not mostly numbers.
    start = next((k for k, words in enumerate(heads) if 2 * sum(map(is_number, words)) > len(words)), None)
    if start is None or not re.fullmatch("0*[1-9][0-9]{0,30}", heads[start][0]):
        return None
    n, line, body = int(heads[start][0]), lines[start], lines[start + 1 :]
    if len(heads[start]) > 1:
        words = line.text.split()
        if body or len(words) != 1 + n * n:
            return None
        body = [Line(line.number, " ".join(words[1:]))]
    if not body:
        if ".csv" in path.name.lower():
            return None
        raise fault(path, f"the size {n} is followed by no costs; is the file truncated?", line.number)
    require_memory(path, 16 * n * n, f"costs of {n} x {n}", line.number)
    decimal = options.decimal or "."
    if options.delimiter or any("," in row.text or ";" in row.text for row in body):
        if not (options.delimiter or find_delimiter(body)).isspace():
            costs = _from_table(path, body, options)
            if len(costs) != n:
                cause = f"the size is given as {n}, but the costs are {dimensions(costs.shape)}"
                raise fault(path, cause, line.number)
            return costs
        decimal = options.decimal or find_decimal(path, body, WHITESPACE, range(n))
    values = _wrapped_numbers(path, body, decimal)
    stated = f"line {line.number} gives the size {n}, which calls for {n * n} costs"
    if values.size < n * n:
        raise fault(path, f"{stated}, but the file ends after {values.size}; is it truncated?", body[-1].number)
    if values.size > n * n:
        ends = np.cumsum([len(row.text.partition("#")[0].split()) for row in body])
        surplus = body[int(np.searchsorted(ends, n * n, side="right"))]
        raise fault(path, f"{stated}, but the file holds {values.size}", surplus.number)
    return values.reshape(n, n)


def _wrapped_numbers(path: Path, lines: list[Line], decimal: str) -> np.ndarray:
    parts = []
    for start in range(0, len(lines), 256):
        block = lines[start : start + 256]
        try:
            numbers = np.loadtxt([" ".join(line.text for line in block)], comments=None, ndmin=1)
        except ValueError:
            numbers = None
        if numbers is None or decimal != "." or not np.isfinite(numbers).all():
            numbers = np.array([number for line in block for number in _line_numbers(path, line, decimal)])
        parts.append(numbers)
    return np.concatenate(parts)


def _line_numbers(path: Path, line: Line, decimal: str) -> list[float | None]:
    words = line.text.partition("#")[0].split()
    for word in words:
        if cause := objection(word, decimal):
            raise fault(path, cause, line.number)
    return [value(word, decimal) for word in words]
