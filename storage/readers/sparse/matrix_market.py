"""Matrix Market files, through SciPy."""

import io
import re
from pathlib import Path

import numpy as np

from ..arrays.numpy_files import Matrix
from ..common.errors import counted, fault, notice, quoted
from ..common.memory import require_memory
from ..common.numbers import objection, value
from ..common.text import Line

_BANNER = re.compile(
    r"\s*%%?matrixmarket\s+matrix\s+(coordinate|array)\s+(real|double|integer|unsigned-integer|complex|pattern)"
    r"\s+(general|symmetric|skew-symmetric|hermitian)",
    re.IGNORECASE,
)
_WHOLE_INDICES = re.compile(r"\s*[0-9]+\s+[0-9]+(?!\S)")


def is_matrix_market(path: Path, lines: list[Line]) -> bool:
    return ".mtx" in path.name.lower() or _banner(lines) is not None


def _banner(lines: list[Line]) -> Line | None:
    return next((line for line in lines[:20] if line.text.lstrip("% \t")[:12].lower() == "matrixmarket"), None)


def read_matrix_market(path: Path, lines: list[Line]) -> Matrix:
    from scipy import sparse
    from scipy.io import mmread

    banner = _banner(lines) or lines[0]
    match = _BANNER.fullmatch(banner.text)
    if match is None:
        found = banner.text.removeprefix("%%MatrixMarket ")
        cause = f"expected a banner like '%%MatrixMarket matrix coordinate real general', found {quoted(found)}"
        raise fault(path, cause, banner.number)
    form, field, symmetry = (word.lower() for word in match.groups())
    lines = [line for line in lines if line.number > banner.number and not line.text.lstrip().startswith("%")]
    if not lines:
        raise fault(path, "the line with the sizes is missing: the file is truncated", banner.number)
    size_line, entries = lines[0], lines[1:]
    shape, count = _sizes(path, size_line, form, symmetry)
    if len(entries) < count:
        cause = f"the file ends after {len(entries)} of its {count} entries: it is truncated"
        raise fault(path, cause, lines[-1].number)
    if len(entries) > count:
        raise fault(path, f"more entries than the {count} that line {size_line.number} states", entries[count].number)
    if not entries:
        return sparse.csr_array(shape)

    # SciPy reads 1,5 as 1, takes the .0 of an index for the value and ignores what follows an entry.
    indices = 2 if form == "coordinate" else 0
    width = indices + {"pattern": 0, "complex": 2}.get(field, 1)
    texts = [line.text for line in entries]
    table = _numbers(texts, width)
    if table is None or (indices and not all(map(_WHOLE_INDICES.match, texts))):
        texts = [_plain(path, line, width) for line in entries]
        table = np.loadtxt(texts, ndmin=2)
    if indices:
        _check_positions(path, entries, table[:, :2], shape, symmetry)
    field = field if field in ("pattern", "complex") else "real"
    body = "\n".join([f"%%MatrixMarket matrix {form} {field} {symmetry}", size_line.text, *texts, ""])
    try:
        # SciPy refuses a leading plus sign.
        matrix = mmread(io.BytesIO(body.replace("+", "").encode()), spmatrix=False)
    except (ValueError, OverflowError) as error:
        place = re.match(r"Line (\d+): (.*)", str(error))
        if place and 0 <= int(place[1]) - 2 < len(lines):
            raise fault(path, place[2], lines[int(place[1]) - 2].number) from None
        raise fault(path, str(error)) from None
    return matrix if isinstance(matrix, np.ndarray) else sparse.csr_array(matrix)


def _sizes(path: Path, line: Line, form: str, symmetry: str) -> tuple[tuple[int, int], int]:
    """The shape, and the number of entries that follow."""
    words = line.text.split()
    expected = "rows, columns and entries" if form == "coordinate" else "rows and columns"
    if len(words) != (3 if form == "coordinate" else 2) or not all(re.fullmatch("[0-9]{1,30}", w) for w in words):
        raise fault(path, f"expected the numbers of {expected}, found {quoted(line.text)}", line.number)
    rows, columns, *stated = map(int, words)
    if symmetry != "general" and rows != columns:
        raise fault(path, f"a {symmetry} matrix must be square, not {rows} x {columns}", line.number)
    if stated:
        count, needed = stated[0], 16 * (rows + columns) + 64 * stated[0]
    else:
        triangle = rows * (rows - 1 if symmetry == "skew-symmetric" else rows + 1) // 2
        count, needed = rows * columns if symmetry == "general" else triangle, 16 * rows * columns
    require_memory(path, needed, f"a matrix of {rows} x {columns} with {count} entries", line.number)
    return (rows, columns), count


def _numbers(texts: list[str], width: int) -> np.ndarray | None:
    try:
        table = np.loadtxt(texts, comments=None, ndmin=2)
    except ValueError:
        return None
    return table if table.shape[1] == width and np.isfinite(table).all() else None


def _plain(path: Path, line: Line, width: int) -> str:
    """An entry without its trailing comment and with no Fortran exponent."""
    words = line.text.partition("%")[0].split()
    if len(words) != width:
        cause = f"the entry has {counted(len(words), 'number')}, but the banner calls for {width}"
        raise fault(path, cause, line.number)
    for word in words:
        comma = f"{quoted(word)} has a comma, but must be one number with a decimal point" if "," in word else None
        if flaw := comma or objection(word, "."):
            raise fault(path, flaw, line.number)
    return " ".join(f"{value(word, '.'):.17g}" for word in words)


def _check_positions(
    path: Path, entries: list[Line], positions: np.ndarray, shape: tuple[int, int], symmetry: str
) -> None:
    outside = ((positions < 1) | (positions > shape) | (positions != np.floor(positions))).any(axis=1)
    if outside.any():
        first = int(np.argmax(outside))
        row, column = positions[first]
        cause = f"({row:.15g}, {column:.15g}) is no position in a {shape[0]} x {shape[1]} matrix, counting from 1"
        raise fault(path, cause, entries[first].number)
    rows, columns = positions.astype(np.int64).T
    if symmetry == "skew-symmetric" and (rows == columns).any():
        raise fault(path, "a skew-symmetric matrix has no diagonal", entries[int(np.argmax(rows == columns))].number)
    if symmetry != "general":
        rows, columns = np.maximum(rows, columns), np.minimum(rows, columns)
    order = np.lexsort((rows, columns))
    repeated = np.flatnonzero((np.diff(rows[order]) == 0) & (np.diff(columns[order]) == 0))
    mirrored = repeated[positions[order[repeated], 0] != positions[order[repeated + 1], 0]]
    if mirrored.size:
        earlier, later = (entries[k].number for k in order[mirrored[0] : mirrored[0] + 2])
        cause = f"the entry mirrors that of line {earlier}, but a {symmetry} file holds one triangle only"
        raise fault(path, cause, later)
    if repeated.size:
        line = entries[order[repeated[0] + 1]].number
        notice(path, f"entries with the same position were added up, as on line {line}")
