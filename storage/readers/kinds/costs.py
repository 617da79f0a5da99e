"""The costs of an assignment problem: OR-Library text, or a matrix in any format. They may be infinite."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np

from ..arrays.archives import ARCHIVES, read_archive
from ..arrays.numpy_files import Matrix, dense, dimensions, finite, read_npy
from ..common.errors import DataError, fault, notice
from ..common.files import File
from ..common.memory import require_memory
from ..common.numbers import is_number, objection, value
from ..common.options import WHITESPACE, Options
from ..common.text import Line, data_lines
from ..sparse.matrix_market import is_matrix_market
from ..tables.dialect import find_decimal, find_delimiter
from ..tables.layout import counts_up
from ..tables.table import Table, is_comment, read_table
from .matrices import _matrix_name, matrix_columns, matrix_from_text, matrix_of, mention_counting_row

_INFINITY = re.compile(r"(?<![\w.])(inf|infinity|∞)(?![\w.])", re.IGNORECASE)
# The readers of text take finite numbers only, so infinity passes them as one that nobody writes.
_STAND_IN = "918273645546372e280"


@contextmanager
def naming_infinity() -> Iterator[None]:
    """Keeps the stand-in out of messages."""
    try:
        yield
    except DataError as error:
        raise DataError(str(error).replace(_STAND_IN, "inf")) from None


@naming_infinity()
def read_costs(file: File, options: Options) -> np.ndarray:
    path = file.path
    if file.format == "npy":
        return checked_costs(path, read_npy(file), "the array")
    if file.format in ARCHIVES:
        arrays = read_archive(file)
        name = _matrix_name(file, arrays, ("costs", "cost", "c", "a"))
        return checked_costs(path, arrays[name], f"the array {name!r}")
    if file.format != "text":
        raise fault(path, f"this is a {file.format.upper()} image; give CSV, Matrix Market, .npy, .npz, .mat or HDF5")
    if is_matrix_market(path, lines := without_infinities(data_lines(file, options))):
        costs = matrix_from_text(path, lines, options)
    elif (costs := _or_library(path, lines, options)) is None:
        costs = _from_table(path, lines, options)
    return with_infinities(checked_costs(path, costs, "the costs"))


def checked_costs(path: Path, costs: Matrix, what: str) -> np.ndarray:
    """A dense, real matrix without NaN."""
    if costs.ndim != 2:
        raise fault(path, f"{what} must have two dimensions, but it has {costs.ndim} ({dimensions(costs.shape)})")
    if not isinstance(costs, np.ndarray) and costs.nnz < costs.shape[0] * costs.shape[1]:
        notice(path, "the entries that the sparse matrix leaves out count as costs of 0")
    costs = dense(path, costs)
    if costs.dtype.kind == "f" and np.isinf(costs).any():
        finite(path, np.where(np.isinf(costs), 0, costs), what)
        return np.asarray(costs, float, order="C")
    return np.asarray(finite(path, costs, what, real=True))


def without_infinities(lines: list[Line]) -> list[Line]:
    return [
        Line(number, _INFINITY.sub(_STAND_IN, text) if "inf" in text.lower() or "∞" in text else text)
        for number, text in lines
    ]


def with_infinities(values: np.ndarray) -> np.ndarray:
    for sign in (1, -1):
        values[values == sign * float(_STAND_IN)] = sign * np.inf
    return values


def _from_table(path: Path, lines: list[Line], options: Options) -> np.ndarray:
    table = read_table(path, lines, options)
    columns = matrix_columns(table, options)
    costs = matrix_of(table, columns)
    rows, width = costs.shape
    # Numbers can label the rows or the columns too. A square table is taken to have no such labels.
    if rows == width:
        return costs
    if rows == width + 1 and _numbers_its_columns(table, costs, options):
        notice(path, f"took line {table.lines[0]} for the numbers of the columns")
        return costs[1:]
    is_numbered = options.label_column is None and counts_up([f"{label:.15g}" for label in costs[:, 0]])
    if is_numbered and table.names and not table.texts and (width == rows + 1 or (rows > 2 and width > 1)):
        notice(path, f"took {table.describe(columns[0])} for the numbers of the rows and left it out")
        return costs[:, 1:]
    has_no_header = table.names is None and options.header is None
    if rows == width + 1 and has_no_header and table.texts:
        cause = "the line may be costs or the columns' names; give read.header=true or read.header=false"
        raise fault(path, cause, table.lines[0])
    mention_counting_row(table, options)
    if rows == width + 1 and has_no_header:
        notice(path, f"the costs are {rows} x {width}; if the first row names the columns, give read.header=true")
    elif width == rows + 1 and options.label_column is None and not table.texts:
        notice(path, f"the costs are {rows} x {width}; if the first column labels the rows, give read.label_column=1")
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
            if costs.shape != (n, n):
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
