"""Read a matrix, or a linear system Ax = b."""

import numpy as np

from ..arrays.checks import Matrix, as_dense, as_finite, require_two_axes
from ..arrays.formats import ARCHIVES, read_archive
from ..arrays.selection import matrix_name, one_matrix
from ..common import File, Options, data_lines, fault, format_shape, listed
from ..sparse.matrix_market import is_matrix_market, read_matrix_market
from ..tables.columns import check_numbered_header, matrix_columns, matrix_of, without_row_names
from ..tables.dates import with_dates_as_days
from ..tables.table import read_table


def read_matrix(file: File, options: Options) -> Matrix:
    if file.format != "text":
        return checked_matrix(*one_matrix(file, ("a", "x")))
    lines = data_lines(file, options)
    if is_matrix_market(file, lines):
        return as_finite(read_matrix_market(lines), "the matrix")
    table = read_table(lines, options)
    matrix = matrix_of(table, matrix_columns(table, options))
    check_numbered_header(table, options)
    return matrix


def read_system(file: File, options: Options) -> tuple[Matrix, np.ndarray | None]:
    if file.format in ARCHIVES:
        return pair_from_archive(file, ("b", "y", "rhs"))
    if file.format == "text" and options.label_column is not None:
        lines = data_lines(file, options)
        if not is_matrix_market(file, lines):
            table = read_table(lines, options)
            column = table.find(options.label_column)
            columns = [k for k in without_row_names(table) if k != column]
            table = with_dates_as_days(table, [*columns, column])
            return table.numbers(columns), table.numbers([column])[:, 0]
    return read_matrix(file, options), None


def pair_from_archive(file: File, vector_names: tuple[str, ...]) -> tuple[Matrix, np.ndarray | None]:
    """Return an archive's matrix, and its vector with one entry for each row, or None if there is no such vector."""
    arrays = read_archive(file)
    A_name = matrix_name(file, arrays, ("a", "x"))
    A = checked_matrix(arrays.pop(A_name), f"the array {A_name!r}")
    group = A_name.removesuffix(A_name.rpartition("/")[2]).lower()
    wanted = (*(group + name for name in vector_names), *vector_names)
    name = next((name for key in wanted for name in arrays if name.lower() == key), None)
    if name is None and list(arrays) == ["arr_1"]:
        name = "arr_1"
    if name is None:
        if any(array.size == A.shape[0] for array in arrays.values()):
            raise fault(f"no array is named {vector_names[0]!r}; beside the matrix are {listed(list(arrays))}")
        return A, None
    b = as_dense(arrays[name])
    if b.size != A.shape[0] or b.size not in (*b.shape, 1):
        raise fault(
            f"{name!r} must have one entry for each of the {A.shape[0]} rows of {A_name!r}, "
            f"but its size is {format_shape(b.shape)}"
        )
    return A, as_finite(b.ravel(), f"the array {name!r}")


def checked_matrix(array: Matrix, what: str) -> Matrix:
    require_two_axes(array, what)
    return as_finite(array, what)
