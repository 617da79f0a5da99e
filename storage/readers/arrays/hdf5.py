"""Read the arrays of an HDF5 file with h5py. MATLAB 7.3 and netCDF 4 files are HDF5 too."""

import io
import math
from typing import Any

import numpy as np

from ..common import File, fault, format_shape, quoted, require_memory
from .checks import Matrix, checked_csr


def read_hdf5(file: File) -> dict[str, Matrix]:
    import h5py

    arrays: dict[str, Matrix] = {}

    def visit(name: str, node: Any) -> None:
        kind = node.attrs.get("MATLAB_class", b"")
        if name.startswith("#") or np.any(kind == b"char") or "MATLAB_empty" in node.attrs:
            return
        if "MATLAB_sparse" in node.attrs:
            arrays[name] = _matlab_sparse(node)
        elif isinstance(node, h5py.Dataset) and _holds_numbers(node) and "MATLAB_sparse" not in node.parent.attrs:
            # MATLAB writes its columns as rows.
            arrays[name] = _values(node).T if "MATLAB_class" in node.attrs else _values(node)

    with h5py.File(io.BytesIO(file.content), "r") as root:
        root.visititems(visit)  # this follows no link to another file
    return arrays


def _holds_numbers(dataset: Any) -> bool:
    return dataset.shape is not None and (dataset.dtype.kind in "biufc" or dataset.dtype.names == ("real", "imag"))


def _values(dataset: Any) -> np.ndarray:
    what = f"the array {quoted(dataset.name.lstrip('/'))}"
    if dataset.external or dataset.is_virtual:
        raise fault(f"the entries of {what} lie in other files; save them in this one")
    # We need room for each entry as stored, its 64-bit copy and the mask of the finite entries.
    needed = math.prod(dataset.shape) * (dataset.dtype.itemsize + 8 + 1)
    require_memory(needed, f"{what} of {format_shape(dataset.shape)}")
    try:
        values = np.asarray(dataset[()])
    except OSError:
        raise fault(f"{what} is damaged, or compressed by a plugin; save it with gzip or plain") from None
    return values["real"] + 1j * values["imag"] if values.dtype.names else values


def _matlab_sparse(group: Any) -> Matrix:
    from scipy.sparse import csc_array

    starts = _values(group["jc"]).astype(np.int64)
    shape = int(group.attrs["MATLAB_sparse"]), starts.size - 1
    require_memory(16 * sum(shape), f"a sparse matrix of {format_shape(shape)}")
    entries, rows = (_values(group[key]) if key in group else np.empty(0) for key in ("data", "ir"))
    return checked_csr(csc_array((entries, rows.astype(np.int64), starts), shape=shape))
