"""Read a transport problem: costs with their masses, two point clouds, or two images."""

import re

import numpy as np

from ..arrays.checks import Matrix, as_dense, as_finite
from ..arrays.formats import ARCHIVES, read_archive
from ..arrays.numpy_files import read_npy
from ..common import DataError, File, Options, data_lines, fault, fold_case, format_shape, listed, notice, reading
from ..sparse.matrix_market import is_matrix_market
from ..tables.columns import check_numbered_header, matrix_columns, matrix_of
from ..tables.dialect import find_delimiter, split_cells
from ..tables.table import TOTALS, is_row, read_table
from .costs import checked_costs, hiding_placeholder, read_costs, with_infinities, without_infinities
from .images import read_image

Data = dict[str, np.ndarray]

_ALIASES = {"c": "costs", "m": "costs", "cost": "costs", "supply": "a", "demand": "b", "xs": "source", "xt": "target"}
_MASSES = ("mass", "masses", "weight", "weights", "supply", "demand", "capacity")
_TOTAL_LABEL = re.compile(rf'^(\s*"?)({"|".join(TOTALS)})\b', re.IGNORECASE)


def read_transport(file: File, options: Options) -> Data:
    """Return `costs`, or `source` and `target`, with any masses `a` and `b`; or `source_image` and `target_image`."""
    if file.format in ARCHIVES:
        return _from_arrays(read_archive(file))
    if file.format not in ("text", "npy"):
        raise fault("this is one picture; put the source and the target into one zip archive")
    data = _from_tableau(file, options) if file.format == "text" else None
    if data is None:
        data = {"costs": read_costs(file, options)}
        notice("found no supplies and demands, so the masses are even")
    return data


def _from_arrays(arrays: dict[str, Matrix]) -> Data:
    named = {_ALIASES.get(name.lower(), name.lower()): array for name, array in arrays.items()}
    forms = ("costs",), ("source", "target"), ("source_image", "target_image")
    form = next((each for each in forms if set(each) <= set(named)), None)
    if form is None:
        wanted = "`costs`, or `source` and `target`, or `source_image` and `target_image`"
        raise fault(f"the archive must hold {wanted}, but it holds {listed(list(arrays))}")
    masses: list[str] = [name for name in ("a", "b") if name in named and "source_image" not in form]
    if others := [name for name in named if name not in (*form, *masses)]:
        notice(f"left out {listed(others)}; the masses are named `a` and `b`")
    data = {name: as_finite(as_dense(named[name]), f"the array {name!r}", real=True).ravel() for name in masses}
    if form == ("costs",):
        return data | {"costs": checked_costs(named["costs"], "the costs")}
    for name in form:
        data[name] = as_finite(as_dense(named[name]), f"the array {name!r}", real=True)
        if data[name].ndim not in ((1, 2) if form[0] == "source" else (2, 3)):
            raise fault(f"the array {name!r} cannot be {format_shape(data[name].shape)}")
    return data


@hiding_placeholder()
def _from_tableau(file: File, options: Options) -> Data | None:
    """Read costs with supplies in the last column and demands in the last row. Return None for a plain matrix.

    We recognise a tableau by its last corner, which is empty or holds the total mass, or by its last column's name.
    """
    lines = without_infinities(data_lines(file, options))
    rows = [k for k, line in enumerate(lines) if is_row(line)]
    if len(rows) < 2 or is_matrix_market(file, lines):
        return None
    delimiter = options.delimiter or find_delimiter([lines[k] for k in rows])
    empty_end = re.compile(rf'(?:{re.escape(delimiter)}(?:"")?)+$')
    above, last = (empty_end.sub("", lines[k].text) for k in rows[-2:])
    has_empty_corner = len(split_cells(last, delimiter)) == len(split_cells(above, delimiter)) - 1
    text = _TOTAL_LABEL.sub(r"\1demand", f"{last}{delimiter}0" if has_empty_corner else lines[rows[-1]].text)
    lines[rows[-1]] = lines[rows[-1]]._replace(text=text)
    try:
        table = read_table(lines, options)
    except DataError:
        if re.fullmatch(r"\d+", lines[rows[0]].text.strip()):  # OR-Library's form
            return None
        raise
    columns = matrix_columns(table, options)
    values = with_infinities(matrix_of(table, columns))
    a, b, corner = values[:-1, -1], values[-1, :-1], values[-1, -1]
    is_named = table.names is not None and fold_case(table.names[columns[-1]]) in _MASSES
    if not (has_empty_corner or is_named or (0 < corner < np.inf and np.allclose([a.sum(), b.sum()], corner, 1e-5, 0))):
        return None
    masses = {"a": as_finite(a, "the supplies"), "b": as_finite(b, "the demands")}
    return masses | {"costs": checked_costs(values[:-1, :-1], "the costs")}


def read_transport_pair(pair: list[File], options: Options) -> Data:
    are_pictures = {each.format not in ("text", "npy") for each in pair}
    if len(are_pictures) > 1:
        raise fault("the archive must hold two pictures or two tables of points, not one of each")
    notice(f"took {pair[0].path.name} for the source and {pair[1].path.name} for the target")
    data: Data = {}
    for file, side, masses in zip(pair, ("source", "target"), ("a", "b"), strict=True):
        with reading(file.path):
            if all(are_pictures):
                data[f"{side}_image"] = read_image(file, options)
            else:
                data |= _cloud(file, options, side, masses)
    return data


def _cloud(file: File, options: Options, points: str, masses: str) -> Data:
    if file.format == "npy":
        return {points: np.atleast_1d(as_finite(read_npy(file), "the points", real=True))}
    table = read_table(data_lines(file, options), options)
    columns = matrix_columns(table, options)
    check_numbered_header(table, options)
    weights = [k for k in columns if table.names and fold_case(table.names[k]) in _MASSES][:1]
    cloud = {points: matrix_of(table, [k for k in columns if k not in weights])}
    return cloud | ({masses: table.numbers(weights)[:, 0]} if weights else {})
