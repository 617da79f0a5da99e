"""Read labelled samples from a LIBSVM file, a table or arrays."""

import numpy as np

from ..arrays.checks import Matrix, as_finite
from ..arrays.formats import ARCHIVES
from ..arrays.selection import one_matrix
from ..common import UNDECODED, File, Options, data_lines, fault, fold_case, is_missing, listed, notice, quoted
from ..sparse.libsvm import is_libsvm, read_libsvm
from ..sparse.matrix_market import is_matrix_market
from ..tables.columns import check_numbered_header, without_row_names
from ..tables.dates import holds_dates, with_dates_as_days
from ..tables.table import Table, read_table
from .matrices import checked_matrix, pair_from_archive

_LABEL_NAMES = ("label", "labels", "target", "class", "response", "outcome", "y")
_REMARK_NAMES = ("id", "remark", "remarks", "note", "notes", "comment", "comments")
_CHOOSE = "read.label_column=NAME or read.label_column=NUMBER"


def read_samples(file: File, options: Options) -> tuple[Matrix, np.ndarray]:
    if file.format in ARCHIVES:
        X, labels = pair_from_archive(file, ("y", "labels", "label", "target", "b"))
        if labels is None:
            raise fault("the archive holds no labels; save the samples as X and their labels as y")
        return as_finite(X, "the samples", real=True), as_finite(labels, "the labels", real=True)
    if file.format != "text":
        values = as_finite(checked_matrix(*one_matrix(file, ())), "the samples", real=True)
        return _from_table(Table(values, {}, None, [], []), options)
    lines = data_lines(file, options)
    if is_matrix_market(file, lines):
        raise fault("a Matrix Market file holds no labels; give LIBSVM, CSV or .npz")
    if is_libsvm(lines):
        return read_libsvm(lines)
    table = read_table(lines, options)
    check_numbered_header(table, options)
    return _from_table(table, options)


def _from_table(table: Table, options: Options) -> tuple[np.ndarray, np.ndarray]:
    columns = without_row_names(table)
    chosen = None if options.label_column is None else table.find(options.label_column)
    for column in [k for k in columns if k != chosen and _describes_rows(table, k)]:
        notice(f"left out {table.describe(column)}, which is no feature")
        columns.remove(column)
    if len({*columns, chosen} - {None}) < 2:
        raise fault("samples need a column of labels and one of features, but there is only one column")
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
    name = fold_case(table.names[column]) if table.names else ""
    if column not in table.texts:
        return name == "id"
    # A column called name that has two values may well be the labels.
    return name in _REMARK_NAMES or (name == "name" and len(set(table.texts[column])) > 2)


def _default_label(table: Table, columns: list[int], undated: list[int]) -> int:
    """Choose the column of labels by its name, else by holding text, else take the last that holds no dates."""
    named = [k for k in columns if table.names and fold_case(table.names[k]) in _LABEL_NAMES]
    texts = [k for k in columns if k in table.texts]
    # If another column can be the labels, a column named y is a coordinate.
    named = [k for k in named if table.names and fold_case(table.names[k]) != "y"] or ([] if texts else named)
    candidates = named or texts
    if len(candidates) > 1 and named:
        both = " and ".join(table.describe(k) for k in named[:2])
        raise fault(f"{both} could each be the labels; give {_CHOOSE}")
    first, last = undated[0], undated[-1]
    chosen = candidates[-1] if candidates else last
    if not candidates and np.unique(table.values[:, first]).size == 2 < np.unique(table.values[:, last]).size:
        raise fault(
            f"the labels could be {table.describe(first)}, which has two values, or {table.describe(last)}; "
            f"give read.label_column={first + 1} or read.label_column={last + 1}"
        )
    if not candidates or (chosen != last and table.names and fold_case(table.names[chosen]) == "y"):
        notice(f"took {table.describe(chosen)} for the labels; read.label_column=... chooses another")
    return chosen


def _two_classes(table: Table, column: int) -> np.ndarray:
    cells = table.texts[column]
    first_rows: dict[str, int] = {}
    keys = [fold_case(cell) for cell in cells]
    for row, key in enumerate(keys):
        first_rows.setdefault(key, row)
    for key, row in first_rows.items():
        if is_missing(key) and key not in ("-", "none"):
            raise fault(f"{table.describe(column)}: the label is missing", table.lines[row])
    names = [cells[row] for row in first_rows.values()]
    if len(names) != 2:
        raise fault(
            f"{table.describe(column)} must hold numbers or two different labels, but it has {len(names)}: "
            f"{listed(names, 5)}; {_CHOOSE} chooses another column",
            table.lines[list(first_rows.values())[:3][-1]],
        )
    for name, row in zip(names, first_rows.values(), strict=True):
        if UNDECODED.search(name):
            raise fault(f"cannot read the label {quoted(name)}", table.lines[row])
    negative, positive = sorted(names, key=lambda name: (name == "+", fold_case(name)))
    notice(f"the labels in {table.describe(column)} became numbers: {quoted(negative)} is -1, {quoted(positive)} is +1")
    return np.where([key == fold_case(positive) for key in keys], 1.0, -1.0)
