"""Read Matrix Market files with SciPy, after checking for the errors that SciPy would silently accept."""

import io
import re

import numpy as np

from ..arrays.checks import Matrix
from ..common import File, Line, counted, fault, notice, quoted, require_memory, strict_number, try_loadtxt

_BANNER = re.compile(
    r"\s*%%?matrixmarket\s+matrix\s+(coordinate|array)\s+(real|double|integer|unsigned-integer|complex|pattern)"
    r"\s+(general|symmetric|skew-symmetric|hermitian)",
    re.IGNORECASE,
)
_WHOLE_INDICES = re.compile(r"\s*[0-9]+\s+[0-9]+(?!\S)")


def is_matrix_market(file: File, lines: list[Line]) -> bool:
    return ".mtx" in file.path.name.lower() or _banner(lines) is not None


def _banner(lines: list[Line]) -> Line | None:
    return next((line for line in lines[:20] if line.text.lstrip("% \t")[:12].lower() == "matrixmarket"), None)


def read_matrix_market(lines: list[Line]) -> Matrix:
    from scipy import sparse
    from scipy.io import mmread

    banner = _banner(lines) or lines[0]
    match = _BANNER.fullmatch(banner.text)
    if match is None:
        found = banner.text.removeprefix("%%MatrixMarket ")
        cause = f"expected a banner like '%%MatrixMarket matrix coordinate real general', found {quoted(found)}"
        raise fault(cause, banner.number)
    form, field, symmetry = (word.lower() for word in match.groups())
    lines = [line for line in lines if line.number > banner.number and not line.text.lstrip().startswith("%")]
    if not lines:
        raise fault("the line with the sizes is missing: the file is truncated", banner.number)
    size_line, entries = lines[0], lines[1:]
    shape, count = _sizes(size_line, form, symmetry)
    if len(entries) < count:
        raise fault(f"the file ends after {len(entries)} of its {count} entries: it is truncated", lines[-1].number)
    if len(entries) > count:
        raise fault(f"more entries than the {count} that line {size_line.number} states", entries[count].number)
    if not entries:
        return sparse.csr_array(shape)

    # SciPy reads 1,5 as 1, reads the .0 of an index as the value and ignores what follows an entry.
    indices = 2 if form == "coordinate" else 0
    width = indices + {"pattern": 0, "complex": 2}.get(field, 1)
    texts = [line.text for line in entries]
    table = try_loadtxt(texts)
    if table is None or table.shape[1] != width or (indices and not all(map(_WHOLE_INDICES.match, texts))):
        texts = [_normalised(line, width) for line in entries]
        table = np.loadtxt(texts, ndmin=2)
    if indices:
        _check_positions(entries, table[:, :2], shape, symmetry)
    field = field if field in ("pattern", "complex") else "real"
    body = "\n".join([f"%%MatrixMarket matrix {form} {field} {symmetry}", size_line.text, *texts, ""])
    try:
        # SciPy refuses a leading plus sign.
        matrix = mmread(io.BytesIO(body.replace("+", "").encode()), spmatrix=False)
    except (ValueError, OverflowError) as error:
        place = re.match(r"Line (\d+): (.*)", str(error))
        if place and 0 <= int(place[1]) - 2 < len(lines):
            raise fault(place[2], lines[int(place[1]) - 2].number) from None
        raise fault(str(error)) from None
    return matrix if isinstance(matrix, np.ndarray) else sparse.csr_array(matrix)


def _sizes(line: Line, form: str, symmetry: str) -> tuple[tuple[int, int], int]:
    """Return the shape of the matrix and the number of entries that must follow."""
    words = line.text.split()
    expected = "rows, columns and entries" if form == "coordinate" else "rows and columns"
    if len(words) != (3 if form == "coordinate" else 2) or not all(re.fullmatch("[0-9]{1,30}", w) for w in words):
        raise fault(f"expected the numbers of {expected}, found {quoted(line.text)}", line.number)
    rows, columns, *stated = map(int, words)
    if symmetry != "general" and rows != columns:
        raise fault(f"a {symmetry} matrix must be square, not {rows} x {columns}", line.number)
    if stated:
        count, needed = stated[0], 16 * (rows + columns) + 64 * stated[0]
    else:
        triangle = rows * (rows - 1 if symmetry == "skew-symmetric" else rows + 1) // 2
        count, needed = rows * columns if symmetry == "general" else triangle, 16 * rows * columns
    require_memory(needed, f"a matrix of {rows} x {columns} with {count} entries", line.number)
    return (rows, columns), count


def _normalised(line: Line, width: int) -> str:
    """Check an entry, and rewrite it without a trailing comment or a Fortran exponent."""
    words = line.text.partition("%")[0].split()
    if len(words) != width:
        raise fault(f"the entry has {counted(len(words), 'number')}, but the banner calls for {width}", line.number)
    return " ".join(f"{strict_number(word, line.number):.17g}" for word in words)


def _check_positions(entries: list[Line], positions: np.ndarray, shape: tuple[int, int], symmetry: str) -> None:
    outside = ((positions < 1) | (positions > shape) | (positions != np.floor(positions))).any(axis=1)
    if outside.any():
        first = int(np.argmax(outside))
        row, column = positions[first]
        cause = f"({row:.15g}, {column:.15g}) is no position in a {shape[0]} x {shape[1]} matrix, counting from 1"
        raise fault(cause, entries[first].number)
    rows, columns = positions.astype(np.int64).T
    if symmetry == "skew-symmetric" and (rows == columns).any():
        raise fault("a skew-symmetric matrix has no diagonal", entries[int(np.argmax(rows == columns))].number)
    if symmetry != "general":
        rows, columns = np.maximum(rows, columns), np.minimum(rows, columns)
    order = np.lexsort((rows, columns))
    repeated = np.flatnonzero((np.diff(rows[order]) == 0) & (np.diff(columns[order]) == 0))
    mirrored = repeated[positions[order[repeated], 0] != positions[order[repeated + 1], 0]]
    if mirrored.size:
        earlier, later = (entries[k].number for k in order[mirrored[0] : mirrored[0] + 2])
        raise fault(f"the entry mirrors that of line {earlier}, but a {symmetry} file holds one triangle only", later)
    if repeated.size:
        line = entries[order[repeated[0] + 1]].number
        notice(f"entries with the same position were added up, as on line {line}")
