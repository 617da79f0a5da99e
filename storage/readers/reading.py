"""Choose the reader for a kind of data."""

import os
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

from .common.errors import fault
from .common.files import File, load
from .common.options import Options
from .kinds.costs import read_costs
from .kinds.images import read_image
from .kinds.matrices import read_matrix, read_system
from .kinds.samples import read_samples
from .kinds.transport import read_transport
from .kinds.volumes import read_volume
from .programs.formats import read_program

_READERS: dict[str, Callable[[File, Options], Any]] = {
    "costs": read_costs,
    "matrix": read_matrix,
    "system": read_system,
    "image": read_image,
    "array": read_volume,
    "samples": read_samples,
    "lp": read_program,
}
_KINDS = (*_READERS, "transport")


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
    """Read a data file, whose format and compression are found from its content.

    | kind    | result                                                                                   |
    | ------- | ---------------------------------------------------------------------------------------- |
    | costs   | a float64 matrix; an infinity forbids a pair                                             |
    | matrix  | a 2-D array or a `csr_array`, float64 or complex128                                      |
    | system  | `(A, b)`, with `b` None when the file holds only a matrix                                |
    | image   | a float64 array, (H, W) or (H, W, 3)                                                     |
    | array   | a float64 or complex128 array of any dimension, with its values as stored                |
    | samples | `(X, labels)`, with a row of `X`, dense or a `csr_array`, for each float64 label         |
    | lp      | a dict: `A`, `c`, `row_lower`, `row_upper`, `lower`, `upper`, `constant` and `sense`     |
    | transport | a dict of arrays: costs, two clouds of points or two pictures, and any masses          |

    The options settle what a file leaves open; a format that has no use for one ignores it.
    Raises DataError for a file that is broken or ambiguous, and warns with DataNotice of a choice that it made.
    """
    if kind not in _KINDS:
        raise ValueError(f"unknown kind of data {kind!r}; the kinds are {', '.join(_KINDS)}")
    options = Options(encoding, delimiter, decimal, header, label_column)
    try:
        if kind == "transport":  # which may be an archive of two files
            return read_transport(path, options)
        file = replace(load(path), array=None if array is None else str(array))
        if not file.content:
            raise fault(file.path, "the file is empty")
        return _READERS[kind](file, options)
    except MemoryError:
        raise fault(Path(path), "the data do not fit in memory") from None
