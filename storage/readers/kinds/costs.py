"""Read the costs of an assignment problem, from OR-Library text or from a matrix. Costs may be infinite."""

import re
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from ..arrays.checks import Matrix, as_dense, as_finite, require_two_axes
from ..arrays.selection import one_matrix
from ..common.errors import DataError, fault, format_shape, notice
from ..common.files import File
from ..common.memory import require_memory
from ..common.numbers import is_number, number_complaint, parse_number, try_loadtxt
from ..common.options import WHITESPACE, Options
from ..common.text import Line, data_lines
from ..sparse.matrix_market import is_matrix_market, read_matrix_market
from ..tables.columns import check_numbered_header, matrix_columns, matrix_of
from ..tables.dialect import find_decimal, find_delimiter
from ..tables.layout import counts_up
from ..tables.table import Table, is_comment, read_table

_INFINITY = re.compile(r"(?<![\w.])(inf|infinity|∞)(?![\w.])", re.IGNORECASE)
# The text parsers accept only finite numbers, so we replace infinity by this unlikely number while they run.
_PLACEHOLDER = "918273645546372e280"


@contextmanager
def hiding_placeholder() -> Iterator[None]:
    """Write "inf" in place of the placeholder in the message of any DataError."""
    try:
        yield
    except DataError as error:
        raise DataError(str(error).replace(_PLACEHOLDER, "inf")) from None


@hiding_placeholder()
def read_costs(file: File, options: Options) -> np.ndarray:
    if file.format != "text":
        return checked_costs(*one_matrix(file, ("costs", "cost", "c", "a")))
    if is_matrix_market(file, lines := without_infinities(data_lines(file, options))):
        costs = as_finite(read_matrix_market(lines), "the matrix")
    elif (costs := _or_library(file, lines, options)) is None:
        costs = _from_table(lines, options)
    return with_infinities(checked_costs(costs, "the costs"))


def checked_costs(costs: Matrix, what: str) -> np.ndarray:
    """Return the costs as a dense, real matrix. Infinite entries are allowed, but NaN is refused."""
    require_two_axes(costs, what)
    if not isinstance(costs, np.ndarray) and costs.nnz < costs.shape[0] * costs.shape[1]:
        notice("the entries that the sparse matrix leaves out count as costs of 0")
    costs = as_dense(costs)
    if costs.dtype.kind == "f" and np.isinf(costs).any():
        as_finite(np.where(np.isinf(costs), 0, costs), what)
        return np.asarray(costs, float, order="C")
    return np.asarray(as_finite(costs, what, real=True))


def without_infinities(lines: list[Line]) -> list[Line]:
    return [
        Line(number, _INFINITY.sub(_PLACEHOLDER, text) if "inf" in text.lower() or "∞" in text else text)
        for number, text in lines
    ]


def with_infinities(values: np.ndarray) -> np.ndarray:
    for sign in (1, -1):
        values[values == sign * float(_PLACEHOLDER)] = sign * np.inf
    return values


def _from_table(lines: list[Line], options: Options) -> np.ndarray:
    table = read_table(lines, options)
    columns = matrix_columns(table, options)
    costs = matrix_of(table, columns)
    rows, width = costs.shape
    # Numbers can label the rows or the columns too. We assume that a square table has no such labels.
    if rows == width:
        return costs
    if rows == width + 1 and _is_numbered_header(table, costs, options):
        notice(f"took line {table.lines[0]} for the numbers of the columns")
        return costs[1:]
    is_numbered = options.label_column is None and counts_up([f"{label:.15g}" for label in costs[:, 0]])
    if is_numbered and table.names and not table.texts and (width == rows + 1 or (rows > 2 and width > 1)):
        notice(f"took {table.describe(columns[0])} for the numbers of the rows and left it out")
        return costs[:, 1:]
    has_no_header = table.names is None and options.header is None
    if rows == width + 1 and has_no_header and table.texts:
        cause = "the line may be costs or the columns' names; give read.header=true or read.header=false"
        raise fault(cause, table.lines[0])
    check_numbered_header(table, options)
    if rows == width + 1 and has_no_header:
        notice(f"the costs are {rows} x {width}; if the first row names the columns, give read.header=true")
    elif width == rows + 1 and options.label_column is None and not table.texts:
        notice(f"the costs are {rows} x {width}; if the first column labels the rows, give read.label_column=1")
    return costs


def _is_numbered_header(table: Table, costs: np.ndarray, options: Options) -> bool:
    """Return whether the first row numbers the columns: from 0 as in pandas, or from 1 if the rows have names."""
    width = costs.shape[1]
    if options.header is not None or table.names or width < 3 or costs[1, 0] == costs[0, -1] + 1:
        return False
    return any((costs[0] == start + np.arange(width)).all() for start in ((0, 1) if table.texts else (0,)))


def _or_library(file: File, lines: list[Line], options: Options) -> np.ndarray | None:
    """Read OR-Library's format: a line with only n, then n * n costs. Return None if the file does not begin so."""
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
        if ".csv" in file.path.name.lower():
            return None
        raise fault(f"the size {n} is followed by no costs; is the file truncated?", line.number)
    require_memory(16 * n * n, f"costs of {n} x {n}", line.number)
    decimal = options.decimal or "."
    if options.delimiter or any("," in row.text or ";" in row.text for row in body):
        if not (options.delimiter or find_delimiter(body)).isspace():
            costs = _from_table(body, options)
            if costs.shape != (n, n):
                raise fault(f"the size is given as {n}, but the costs are {format_shape(costs.shape)}", line.number)
            return costs
        decimal = options.decimal or find_decimal(body, WHITESPACE, range(n))
    values = _wrapped_numbers(body, decimal)
    stated = f"line {line.number} gives the size {n}, which calls for {n * n} costs"
    if values.size < n * n:
        raise fault(f"{stated}, but the file ends after {values.size}; is it truncated?", body[-1].number)
    if values.size > n * n:
        ends = np.cumsum([len(row.text.partition("#")[0].split()) for row in body])
        surplus = body[int(np.searchsorted(ends, n * n, side="right"))]
        raise fault(f"{stated}, but the file holds {values.size}", surplus.number)
    return values.reshape(n, n)


def _wrapped_numbers(lines: list[Line], decimal: str) -> np.ndarray:
    parts = []
    for start in range(0, len(lines), 256):
        block = lines[start : start + 256]
        numbers = try_loadtxt([" ".join(line.text for line in block)]) if decimal == "." else None
        if numbers is None:
            words = [(word, line.number) for line in block for word in line.text.partition("#")[0].split()]
            for word, line_number in words:
                if cause := number_complaint(word, decimal):
                    raise fault(cause, line_number)
            numbers = np.array([parse_number(word, decimal) for word, _ in words])
        parts.append(numbers.ravel())
    return np.concatenate(parts)
