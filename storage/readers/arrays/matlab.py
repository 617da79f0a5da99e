"""Read the numeric variables of a MATLAB file with SciPy. Text and cell arrays are left out."""

import io
import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from ..common import File, require_memory
from .checks import Matrix, checked_csr
from .hdf5 import read_hdf5
from .matlab_check import check_structure


def read_mat(file: File) -> dict[str, Matrix]:
    from scipy.io import loadmat, whosmat

    if file.content.startswith(b"MATLAB 7.3"):
        return read_hdf5(file)
    check_structure(file.content)
    listing = whosmat(io.BytesIO(file.content))
    entries = sum(math.prod(shape) for _, shape, kind in listing if kind not in ("sparse", "logical"))
    # We need room for each entry as stored, its 64-bit copy and the mask of the finite entries.
    require_memory(entries * (8 + 8 + 1), "its arrays")
    variables = loadmat(io.BytesIO(file.content), spmatrix=False)
    return dict(pair for name, _, _ in listing if not name.startswith("__") for pair in _fields(name, variables[name]))


def _fields(name: str, value: Any) -> Iterator[tuple[str, Matrix]]:
    if hasattr(value, "tocsr"):
        yield name, checked_csr(value)
    elif isinstance(value, np.ndarray) and value.dtype.kind in "biufc":
        yield name, value
    elif isinstance(value, np.ndarray) and value.dtype.names and value.size == 1:
        for field in value.dtype.names:
            yield from _fields(f"{name}/{field}", value[field].item())
