"""The public functions that read a data file."""

import os
import re
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

from .common import DataError, File, Options, decode, fault, reading
from .cones.formats import read_cone_program
from .kinds.costs import read_costs
from .kinds.images import read_image
from .kinds.matrices import read_matrix, read_system
from .kinds.samples import read_samples
from .kinds.transport import read_transport, read_transport_pair
from .kinds.volumes import read_volume
from .loading import load, load_pair
from .programs.formats import read_linear_program, read_quadratic_program

_READERS: dict[str, Callable[[File, Options], Any]] = {
    "costs": read_costs,
    "matrix": read_matrix,
    "system": read_system,
    "image": read_image,
    "array": read_volume,
    "samples": read_samples,
    "lp": read_linear_program,
    "qp": read_quadratic_program,
    "conic": read_cone_program,
    "transport": read_transport,
}
_FENCED = re.compile(r"(\s*)```[^\n]*(\n.*\n)```\s*", re.DOTALL)
_STRUCTURAL_SPACE = re.compile(r"^[ \u00a0-]+|:[ \u00a0]+", re.MULTILINE)


def read(
    kind: str,
    path: str | os.PathLike[str],
    *,
    encoding: str | None = None,
    delimiter: str | None = None,
    decimal: str | None = None,
    header: bool | None = None,
    label_column: str | int | None = None,
    array: str | None = None,
) -> Any:
    """Read a data file. Its format and compression are recognised from its content.

    The options settle what a file leaves open, and a format that does not need one ignores it. A broken or ambiguous
    file raises DataError. A choice that the reader made is reported as a DataNotice warning.

    Parameters
    ----------
    kind : {"costs", "matrix", "system", "image", "array", "samples", "lp", "qp", "conic", "transport"}
        What the file holds.
    path : str or path
    encoding, delimiter, decimal : str, optional
        How a text file is written, such as "cp1252", "semicolon" and "comma".
    header : bool, optional
        Whether the first row of a table holds the names of the columns.
    label_column : str or int, optional
        The column of labels, by name or by number. Numbers count from 1, or from -1 for the last.
    array : str, optional
        The name of the array to use, in a file of several.

    Returns
    -------
    ndarray, csr_array, tuple or dict
        Numbers are float64. A matrix, system or array may also be complex128.

        - costs: a dense matrix, in which an infinity forbids a pair.
        - matrix: a dense or sparse matrix.
        - system: `(A, b)`, where `b` is None if the file holds only a matrix.
        - image: an array of shape (H, W) or (H, W, 3).
        - array: an array of any dimension, with its values as stored.
        - samples: `(X, labels)`, with one dense or sparse row of `X` for each label.
        - lp: a dict of `A`, `c`, `row_lower`, `row_upper`, `lower`, `upper`, `constant` and `sense`.
        - qp: the same dict with a sparse symmetric `P`, for the objective x'Px/2 + c'x + constant.
        - conic: a dict of `c`, `A`, `b`, `cones`, `constant` and `sense`, for the objective c'x + constant and the
          constraint that b - Ax lies in the cones. `cones` lists pairs such as `("second_order", 3)`.
        - transport: a dict with costs, two point clouds or two images, and any masses.

    Examples
    --------
    >>> X, labels = read("samples", "patients.csv", label_column="diagnosis")
    """
    if kind not in _READERS:
        raise ValueError(f"unknown kind of data {kind!r}; the kinds are {', '.join(_READERS)}")
    options = Options(encoding, delimiter, decimal, header, label_column)
    with reading(path := _expanded(path)):
        try:
            file = replace(load(path), array=None if array is None else str(array))
        except DataError:
            # Only transport takes a zip archive of two files, which `load` refuses.
            if kind == "transport" and (pair := load_pair(path)):
                return read_transport_pair(pair, options)
            raise
        if not file.content:
            raise fault("the file is empty")
        return _READERS[kind](file, options)


def decode_text(path: str | os.PathLike[str], encoding: str | None = None) -> str:
    """Return the text of a file, which may be compressed or pasted from a web page.

    Parameters
    ----------
    path : str or path
    encoding : str, optional
        The encoding of a file that has no byte-order mark. By default it must be UTF-8 or UTF-16.

    Returns
    -------
    str
        The text with Unix line ends, without a Markdown fence or no-break spaces that would change YAML's meaning.
    """
    with reading(path := _expanded(path)):
        text = decode(load(path), Options(encoding).encoding, strict=True)
    if fenced := _FENCED.fullmatch(text):
        text = fenced[1] + fenced[2]
    return _STRUCTURAL_SPACE.sub(lambda match: match[0].replace("\u00a0", " "), text)


def _expanded(path: str | os.PathLike[str]) -> Path:
    return Path(os.path.expanduser(path))  # noqa: PTH111 (Path.expanduser raises for a name such as ~$costs.csv)
