"""Labelled samples, from LIBSVM files, tables and arrays."""

import numpy as np

from ..arrays.archives import ARCHIVES
from ..arrays.numpy_files import Matrix, finite
from ..common.errors import fault, listed, notice, quoted, undecoded
from ..common.files import File
from ..common.numbers import is_missing
from ..common.options import Options
from ..common.text import data_lines
from ..sparse.libsvm import is_libsvm, read_libsvm
from ..sparse.matrix_market import is_matrix_market
from ..tables.dates import holds_dates, with_dates_as_days
from ..tables.table import Table, folded, read_table
from .matrices import matrix_from_arrays, mention_counting_row, pair_from_archive, without_row_names

_LABEL_NAMES = ("label", "labels", "target", "class", "response", "outcome", "y")
_REMARK_NAMES = ("id", "remark", "remarks", "note", "notes", "comment", "comments")
_CHOOSE = "read.label_column=NAME or read.label_column=NUMBER"


def read_samples(file: File, options: Options) -> tuple[Matrix, np.ndarray]:
    path = file.path
    if file.format in ARCHIVES:
        X, labels = pair_from_archive(file, ("y", "labels", "label", "target", "b"))
        if labels is None:
            raise fault(path, "the archive holds no labels; save the samples as X and their labels as y")
        return finite(path, X, "the samples", real=True), finite(path, labels, "the labels", real=True)
    if file.format != "text":
        values = finite(path, matrix_from_arrays(file, ()), "the samples", real=True)
        return _from_table(Table(path, values, {}, None, [], []), options)
    lines = data_lines(file, options)
    if is_matrix_market(path, lines):
        raise fault(path, "a Matrix Market file holds no labels; give LIBSVM, CSV or .npz")
    if is_libsvm(lines):
        return read_libsvm(path, lines)
    table = read_table(path, lines, options)
    mention_counting_row(table, options)
    return _from_table(table, options)


def _from_table(table: Table, options: Options) -> tuple[np.ndarray, np.ndarray]:
    columns = without_row_names(table)
    chosen = None if options.label_column is None else table.find(options.label_column)
    for column in [k for k in columns if k != chosen and _describes_rows(table, k)]:
        notice(table.path, f"left out {table.describe(column)}, which is no feature")
        columns.remove(column)
    if len({*columns, chosen} - {None}) < 2:
        raise fault(table.path, "samples need a column of labels and one of features, but there is only one column")
    undated = [k for k in columns if not holds_dates(table, k)]
    table = with_dates_as_days(table, sorted({*columns} if chosen is None else {*columns, chosen}))
    if chosen is None:
        chosen = _default_label(table, columns, undated or columns)
    advice = "; only the labels may be text"
    if options.label_column is None:
        advice += f", and {_CHOOSE} chooses them"
    X = table.numbers([k for k in columns if k != chosen], advice)
    return X, _two_classes(table, chosen) if chosen in table.texts else table.values[:, chosen].copy()


def _describes_rows(table: Table, column: int) -> bool:
    name = folded(table.names[column]) if table.names else ""
    if column not in table.texts:
        return name == "id"
    # A column called name that has two values may well be the labels.
    return name in _REMARK_NAMES or (name == "name" and len(set(table.texts[column])) > 2)


def _default_label(table: Table, columns: list[int], undated: list[int]) -> int:
    """Dates are the labels only if their column has such a name."""
    named = [k for k in columns if table.names and folded(table.names[k]) in _LABEL_NAMES]
    texts = [k for k in columns if k in table.texts]
    # A column y beside one named label is a coordinate.
    named = [k for k in named if table.names and folded(table.names[k]) != "y"] or ([] if texts else named)
    candidates = named or texts
    if len(candidates) > 1 and named:
        both = " and ".join(table.describe(k) for k in named[:2])
        raise fault(table.path, f"{both} could each be the labels; give {_CHOOSE}")
    first, last = undated[0], undated[-1]
    chosen = candidates[-1] if candidates else last
    if not candidates and np.unique(table.values[:, first]).size == 2 < np.unique(table.values[:, last]).size:
        raise fault(
            table.path,
            f"the labels could be {table.describe(first)}, which has two values, or {table.describe(last)}; "
            f"give read.label_column={first + 1} or read.label_column={last + 1}",
        )
    if not candidates or (chosen != last and table.names and folded(table.names[chosen]) == "y"):
        notice(table.path, f"took {table.describe(chosen)} for the labels; read.label_column=... chooses another")
    return chosen


def _two_classes(table: Table, column: int) -> np.ndarray:
    path, cells = table.path, table.texts[column]
    first_rows: dict[str, int] = {}
    keys = [folded(cell) for cell in cells]
    for row, key in enumerate(keys):
        first_rows.setdefault(key, row)
    for key, row in first_rows.items():
        if is_missing(key) and key not in ("-", "none"):
            raise fault(path, f"{table.describe(column)}: the label is missing", table.lines[row])
    names = [cells[row] for row in first_rows.values()]
    if len(names) != 2:
        raise fault(
            path,
            f"{table.describe(column)} must hold numbers or two different labels, but it has {len(names)}: "
            f"{listed(names, 5)}; {_CHOOSE} chooses another column",
            table.lines[list(first_rows.values())[:3][-1]],
        )
    for name, row in zip(names, first_rows.values(), strict=True):
        if undecoded(name):
            raise fault(path, f"cannot read the label {quoted(name)}", table.lines[row])
    negative, positive = sorted(names, key=lambda name: (name == "+", folded(name)))
    notice(
        path,
        f"the labels in {table.describe(column)} became numbers: {quoted(negative)} is -1, {quoted(positive)} is +1",
    )
    return np.where([key == folded(positive) for key in keys], 1.0, -1.0)
