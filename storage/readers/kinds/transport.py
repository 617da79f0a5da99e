"""A transport problem: costs with their masses, two clouds of points, or two pictures."""

import dataclasses
import os
import re
import tempfile
import zipfile
from pathlib import Path

import numpy as np

from ..arrays.archives import ARCHIVES, read_archive
from ..arrays.numpy_files import Matrix, dense, dimensions, finite, read_npy
from ..common.errors import DataError, fault, listed, notice
from ..common.files import UNPACKING_ERRORS, File, load
from ..common.memory import require_memory
from ..common.options import Options
from ..common.text import data_lines
from ..sparse.matrix_market import is_matrix_market
from ..tables.dialect import find_delimiter, split
from ..tables.table import TOTALS, folded, is_comment, read_table
from .costs import checked_costs, naming_infinity, read_costs, with_infinities, without_infinities
from .images import read_image
from .matrices import matrix_columns, matrix_of, mention_counting_row

Data = dict[str, np.ndarray]

_ALIASES = {"c": "costs", "m": "costs", "cost": "costs", "supply": "a", "demand": "b", "xs": "source", "xt": "target"}
_MASSES = ("mass", "masses", "weight", "weights", "supply", "demand", "capacity")
_TOTAL_LABEL = re.compile(rf'^(\s*"?)({"|".join(TOTALS)})\b', re.IGNORECASE)


def read_transport(path: str | os.PathLike[str], options: Options) -> Data:
    """`costs`, or `source` and `target`, with any masses `a` and `b`; or `source_image` and `target_image`."""
    try:
        file = load(path)
    except DataError:
        if pair := _two_files(Path(path).expanduser()):
            return _from_pair(Path(path), pair, options)
        raise
    if not file.content:
        raise fault(file.path, "the file is empty")
    if file.format in ARCHIVES:
        return _from_arrays(file.path, read_archive(file))
    if file.format not in ("text", "npy"):
        raise fault(file.path, "this is one picture; put the source and the target into one zip archive")
    data = _from_tableau(file, options) if file.format == "text" else None
    if data is None:
        data = {"costs": read_costs(file, options)}
        notice(file.path, "found no supplies and demands, so the masses are even")
    return data


def _from_arrays(path: Path, arrays: dict[str, Matrix]) -> Data:
    named = {_ALIASES.get(name.lower(), name.lower()): array for name, array in arrays.items()}
    forms = ("costs",), ("source", "target"), ("source_image", "target_image")
    form = next((each for each in forms if set(each) <= set(named)), None)
    if form is None:
        wanted = "`costs`, or `source` and `target`, or `source_image` and `target_image`"
        raise fault(path, f"the archive must hold {wanted}, but it holds {listed(list(arrays))}")
    masses: list[str] = [name for name in ("a", "b") if name in named and "source_image" not in form]
    if others := [name for name in named if name not in (*form, *masses)]:
        notice(path, f"left out {listed(others)}; the masses are named `a` and `b`")
    data = {name: finite(path, dense(path, named[name]), f"the array {name!r}", real=True).ravel() for name in masses}
    if form == ("costs",):
        return data | {"costs": checked_costs(path, named["costs"], "the costs")}
    for name in form:
        data[name] = finite(path, dense(path, named[name]), f"the array {name!r}", real=True)
        if data[name].ndim not in ((1, 2) if form[0] == "source" else (2, 3)):
            raise fault(path, f"the array {name!r} cannot be {dimensions(data[name].shape)}")
    return data


@naming_infinity()
def _from_tableau(file: File, options: Options) -> Data | None:
    """Supplies in the last column and demands in the last row. An empty corner, or their total there, marks that."""
    lines = without_infinities(data_lines(file, options))
    rows = [k for k, line in enumerate(lines) if not is_comment(line) and line.text.strip(',;|\t "')]
    if len(rows) < 2 or is_matrix_market(file.path, lines):
        return None
    delimiter = options.delimiter or find_delimiter([lines[k] for k in rows])
    empty_end = re.compile(rf'(?:{re.escape(delimiter)}(?:"")?)+$')
    above, last = (empty_end.sub("", lines[k].text) for k in rows[-2:])
    is_open = len(split(last, delimiter)) == len(split(above, delimiter)) - 1
    text = _TOTAL_LABEL.sub(r"\1demand", f"{last}{delimiter}0" if is_open else lines[rows[-1]].text)
    lines[rows[-1]] = lines[rows[-1]]._replace(text=text)
    try:
        table = read_table(file.path, lines, options)
    except DataError:
        if re.fullmatch(r"\d+", lines[rows[0]].text.strip()):  # OR-Library's form
            return None
        raise
    columns = matrix_columns(table, options)
    values = with_infinities(matrix_of(table, columns))
    a, b, corner = values[:-1, -1], values[-1, :-1], values[-1, -1]
    is_named = table.names is not None and folded(table.names[columns[-1]]) in _MASSES
    if not (is_open or is_named or (0 < corner < np.inf and np.allclose([a.sum(), b.sum()], corner, 1e-5, 0))):
        return None
    masses = {"a": finite(file.path, a, "the supplies"), "b": finite(file.path, b, "the demands")}
    return masses | {"costs": checked_costs(file.path, values[:-1, :-1], "the costs")}


def _two_files(path: Path) -> list[File]:
    """The files of a zip archive that holds just two, in the order of their names."""
    if not (path.is_file() and zipfile.is_zipfile(path)):
        return []
    files = []
    try:
        with zipfile.ZipFile(path) as archive, tempfile.TemporaryDirectory() as folder:
            members = [m for m in archive.infolist() if not m.is_dir() and not re.search(r"(^|/)\.\w", m.filename)]
            if len(members) != 2:
                return []
            require_memory(path, 2 * sum(member.file_size for member in members), "unpacking its files")
            for member in sorted(members, key=lambda each: each.filename.casefold()):
                (copy := Path(folder, "member")).write_bytes(archive.read(member))
                shown = Path(f"{path}/{member.filename}")
                try:
                    files.append(dataclasses.replace(load(copy), path=shown))
                except DataError as error:
                    raise DataError(str(error).replace(str(copy), str(shown))) from None
    except DataError:
        raise
    except UNPACKING_ERRORS as error:
        raise fault(path, f"the archive is truncated, damaged or locked: {error}") from None
    return files


def _from_pair(path: Path, pair: list[File], options: Options) -> Data:
    are_pictures = {each.format not in ("text", "npy") for each in pair}
    if len(are_pictures) > 1:
        raise fault(path, "the archive must hold two pictures or two tables of points, not one of each")
    notice(path, f"took {pair[0].path.name} for the source and {pair[1].path.name} for the target")
    if are_pictures.pop():
        return {"source_image": read_image(pair[0], options), "target_image": read_image(pair[1], options)}
    return _cloud(pair[0], options, "source", "a") | _cloud(pair[1], options, "target", "b")


def _cloud(file: File, options: Options, points: str, masses: str) -> Data:
    if file.format == "npy":
        return {points: np.atleast_1d(finite(file.path, read_npy(file), "the points", real=True))}
    table = read_table(file.path, data_lines(file, options), options)
    columns = matrix_columns(table, options)
    mention_counting_row(table, options)
    weights = [k for k in columns if table.names and folded(table.names[k]) in _MASSES][:1]
    cloud = {points: matrix_of(table, [k for k in columns if k not in weights])}
    return cloud | ({masses: table.numbers(weights)[:, 0]} if weights else {})
