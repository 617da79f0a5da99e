"""A matrix, or a system Ax = b, from any format that can hold one."""

import re
from pathlib import Path

import numpy as np

from ..arrays.archives import ARCHIVES, chosen_name, read_archive
from ..arrays.numpy_files import Matrix, dense, dimensions, finite, read_npy
from ..common.errors import fault, listed, notice
from ..common.files import File
from ..common.options import Options
from ..common.text import Line, data_lines
from ..sparse.matrix_market import is_matrix_market, read_matrix_market
from ..tables.dates import holds_dates, with_dates_as_days
from ..tables.layout import counts_up
from ..tables.table import TOTALS, Table, folded, read_table

# Such as $5 or 12%: a column of these is broken data, not labels.
_DRESSED_NUMBER = re.compile(r"[-+(]?[$€£¥]?\s?\d")


def read_matrix(file: File, options: Options) -> Matrix:
    if file.format == "text":
        return matrix_from_text(file.path, data_lines(file, options), options)
    return matrix_from_arrays(file, ("a", "x"))


def read_system(file: File, options: Options) -> tuple[Matrix, np.ndarray | None]:
    if file.format in ARCHIVES:
        return pair_from_archive(file, ("b", "y", "rhs"))
    if file.format == "text" and options.label_column is not None:
        lines = data_lines(file, options)
        if not is_matrix_market(file.path, lines):
            table = read_table(file.path, lines, options)
            column = table.find(options.label_column)
            columns = [k for k in without_row_names(table) if k != column]
            table = with_dates_as_days(table, [*columns, column])
            return table.numbers(columns), table.numbers([column])[:, 0]
    return read_matrix(file, options), None


def matrix_from_text(path: Path, lines: list[Line], options: Options) -> Matrix:
    if is_matrix_market(path, lines):
        return _matrix(path, read_matrix_market(path, lines), "the matrix")
    table = read_table(path, lines, options)
    matrix = matrix_of(table, matrix_columns(table, options))
    mention_counting_row(table, options)
    return matrix


def matrix_from_arrays(file: File, names: tuple[str, ...]) -> Matrix:
    if file.format == "npy":
        return _matrix(file.path, read_npy(file), "the array")
    if file.format not in ARCHIVES:
        raise fault(
            file.path, f"this is a {file.format.upper()} image; give CSV, Matrix Market, .npy, .npz, .mat or HDF5"
        )
    arrays = read_archive(file)
    name = _matrix_name(file, arrays, names)
    return _matrix(file.path, arrays[name], f"the array {name!r}")


def pair_from_archive(file: File, vector_names: tuple[str, ...]) -> tuple[Matrix, np.ndarray | None]:
    """A matrix and the vector that has an entry for each of its rows."""
    path, arrays = file.path, read_archive(file)
    matrix_name = _matrix_name(file, arrays, ("a", "x"))
    A = _matrix(path, arrays.pop(matrix_name), f"the array {matrix_name!r}")
    group = matrix_name.removesuffix(matrix_name.rpartition("/")[2]).lower()
    name = _named(arrays, (*(group + name for name in vector_names), *vector_names))
    if name is None and list(arrays) == ["arr_1"]:
        name = "arr_1"
    if name is None:
        if any(array.size == A.shape[0] for array in arrays.values()):
            raise fault(path, f"no array is named {vector_names[0]!r}; beside the matrix are {listed(list(arrays))}")
        return A, None
    b = dense(path, arrays[name])
    if b.size != A.shape[0] or b.size not in (*b.shape, 1):
        raise fault(
            path,
            f"{name!r} must have one entry for each of the {A.shape[0]} rows of {matrix_name!r}, "
            f"but its size is {dimensions(b.shape)}",
        )
    return A, finite(path, b.ravel(), f"the array {name!r}")


def without_row_names(table: Table) -> list[int]:
    """The columns, less a first one that has no name in a header, which is how pandas and R write row names."""
    columns = table.columns()
    if table.names and len(columns) > 1 and table.names[columns[0]] in ("", "Unnamed: 0"):
        is_uneven = columns[0] not in table.texts and (np.diff(table.values[:, columns[0]]) != 1).any()
        if is_uneven or holds_dates(table, columns[0]):
            notice(table.path, f"left out column {columns[0] + 1}, which has no name, as the names of the rows")
        return columns[1:]
    return columns


def matrix_columns(table: Table, options: Options) -> list[int]:
    """The columns of a table that are not labels of its rows."""
    columns = without_row_names(table)
    if options.label_column is not None:
        labels = table.find(options.label_column)
        columns = [k for k in columns if k != labels]
    for column in [k for k in dict.fromkeys(columns[:1] + columns[-1:]) if k in table.texts]:
        cells = table.texts[column]
        if any(cells) and not any(map(_DRESSED_NUMBER.match, cells)):
            notice(table.path, f"left out {table.describe(column)}, which holds text")
            columns.remove(column)
    if len(columns) > 1 and table.names and folded(table.names[columns[-1]]) in TOTALS:
        values = table.values[:, columns]
        if np.allclose(values[:, :-1].sum(axis=1), values[:, -1], rtol=1e-2):
            notice(table.path, f"left out {table.describe(columns.pop())}, which sums the others")
    return columns


def matrix_of(table: Table, columns: list[int]) -> np.ndarray:
    labelled = bool(columns) and columns[0] in table.texts
    return table.numbers(columns, f"; if it labels a row, give read.label_column={columns[0] + 1}" if labelled else "")


def mention_counting_row(table: Table, options: Options) -> None:
    """A first row of 0, 1, 2, ... may be the header of a pandas frame whose columns have no names."""
    first = table.first_row
    if options.header is not None or table.names or len(first) < 2 or first[0] != "0" or not counts_up(first):
        return
    if (table.values != np.floor(table.values)).any():
        cause = "0, 1, ... may be data or the columns' names; give read.header=true or read.header=false"
        raise fault(table.path, cause, table.lines[0])
    notice(table.path, f"took line {table.lines[0]} for data; if it numbers the columns, give read.header=true")


def _named(arrays: dict[str, Matrix], wanted: tuple[str, ...]) -> str | None:
    return next((name for key in wanted for name in arrays if name.lower() == key), None)


def _matrix_name(file: File, arrays: dict[str, Matrix], wanted: tuple[str, ...]) -> str:
    matrices = [name for name, array in arrays.items() if array.ndim == 2]
    if file.format == "mat":  # where numbers and vectors have two axes too
        matrices = [name for name in matrices if min(arrays[name].shape) > 1 or name.lower() == "a"] or matrices
    name = chosen_name(file, arrays, matrices, wanted)
    if name is not None:
        return name
    if not matrices:
        raise fault(file.path, f"the archive holds no matrix{', only ' + listed(list(arrays)) if arrays else ''}")
    raise fault(file.path, f"the archive holds several matrices ({listed(matrices)}); choose with read.array=NAME")


def _matrix(path: Path, array: Matrix, what: str) -> Matrix:
    if array.ndim != 2:
        raise fault(path, f"{what} must have two dimensions, but it has {array.ndim} ({dimensions(array.shape)})")
    return finite(path, array, what)
