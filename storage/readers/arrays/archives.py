"""Files of several named arrays: NumPy's .npz, MATLAB's .mat through SciPy, and HDF5 through h5py."""

import io
import math
import warnings
from collections.abc import Iterator
from typing import Any

import numpy as np

from ..common.errors import DataError, fault, listed, quoted
from ..common.files import File
from ..common.memory import require_memory
from .numpy_files import Matrix, dense, dimensions, read_npz

ARCHIVES = ("npz", "mat", "hdf5")
# An entry as stored, its 64-bit copy, and the mask of the finite ones.
_BYTES_BESIDE_AN_ENTRY = 9


def read_archive(file: File) -> dict[str, Matrix]:
    """The arrays by name; those in a group or a struct as `group/name`. MATLAB's text and cells are left out."""
    if file.format == "npz":
        return read_npz(file)
    is_hdf5 = file.format == "hdf5" or file.content.startswith(b"MATLAB 7.3")
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            return _hdf5(file) if is_hdf5 else _mat(file)
    except (DataError, MemoryError):
        raise
    except Exception as error:
        # Both libraries raise errors of many types for a damaged file.
        cause = f"the {file.format.upper()} file is truncated, damaged or of an unknown kind: {quoted(str(error))}"
        raise fault(file.path, cause) from None


def chosen_name(file: File, arrays: dict[str, Matrix], candidates: list[str], usual: tuple[str, ...]) -> str | None:
    """The array that `read.array` names; else a candidate with a usual name, or the only one."""
    if file.array is not None:
        name = file.array if file.array in arrays else file.array.replace(".", "/").strip("/")
        if name not in arrays:
            raise fault(file.path, f"no array is named {quoted(file.array)}; there are {listed(list(arrays))}")
        return name
    for wanted in usual:
        found = [name for name in candidates if name.lower() == wanted]
        found = found or [name for name in candidates if name.lower().endswith(f"/{wanted}")]
        if len(found) == 1 or (found and "/" not in found[0]):
            return found[0]
    only = candidates or list(arrays)
    return only[0] if len(only) == 1 else None


def one_array(file: File, least_axes: int) -> np.ndarray:
    """The array to use. Beside one of two or more axes, numbers and vectors are taken to describe it."""
    arrays = read_archive(file)
    axes = {name: sum(n > 1 for n in array.shape) for name, array in arrays.items() if array.dtype.kind in "biufc"}
    least_axes = max(least_axes, min(max(axes.values(), default=0), 2))
    candidates = [name for name, count in axes.items() if count >= least_axes]
    name = chosen_name(file, arrays, candidates, ("data", "image", "volume"))
    if name is None and candidates:
        raise fault(file.path, f"the file holds several arrays ({listed(candidates)}); choose with read.array=NAME")
    if name is None:
        raise fault(file.path, f"the file holds no array to use{', only ' + listed(list(arrays)) if arrays else ''}")
    return dense(file.path, arrays[name])


def _mat(file: File) -> dict[str, Matrix]:
    from scipy.io import loadmat, whosmat

    listing = whosmat(io.BytesIO(file.content))
    entries = sum(math.prod(shape) for _, shape, kind in listing if kind not in ("sparse", "logical"))
    require_memory(file.path, entries * (8 + _BYTES_BESIDE_AN_ENTRY), "its arrays")
    variables = loadmat(io.BytesIO(file.content), spmatrix=False)
    return dict(pair for name, _, _ in listing if not name.startswith("__") for pair in _fields(name, variables[name]))


def _fields(name: str, value: Any) -> Iterator[tuple[str, Matrix]]:
    if hasattr(value, "tocsr"):
        yield name, _checked_rows(value)
    elif not isinstance(value, np.ndarray):
        return
    elif value.dtype.kind in "biufc":
        yield name, value
    elif value.dtype.names and value.size == 1:
        for field in value.dtype.names:
            yield from _fields(f"{name}/{field}", value[field].item())


def _checked_rows(matrix: Any) -> Matrix:
    matrix.check_format(full_check=True)  # compiled code trusts these indices
    return matrix.tocsr()


def _hdf5(file: File) -> dict[str, Matrix]:
    import h5py

    arrays: dict[str, Matrix] = {}

    def visit(name: str, node: Any) -> None:
        kind = node.attrs.get("MATLAB_class", b"")
        if name.startswith("#") or np.any(kind == b"char") or "MATLAB_empty" in node.attrs:
            return
        if "MATLAB_sparse" in node.attrs:
            arrays[name] = _matlab_sparse(file, node)
        elif isinstance(node, h5py.Dataset) and _holds_numbers(node) and "MATLAB_sparse" not in node.parent.attrs:
            # MATLAB writes its columns as rows.
            arrays[name] = _values(file, node).T if "MATLAB_class" in node.attrs else _values(file, node)

    with h5py.File(io.BytesIO(file.content), "r") as root:
        root.visititems(visit)  # which follows no link to another file
    return arrays


def _holds_numbers(dataset: Any) -> bool:
    return dataset.shape is not None and (dataset.dtype.kind in "biufc" or dataset.dtype.names == ("real", "imag"))


def _values(file: File, dataset: Any) -> np.ndarray:
    what = f"the array {quoted(dataset.name.lstrip('/'))}"
    if dataset.external or dataset.is_virtual:
        raise fault(file.path, f"the entries of {what} lie in other files; save them in this one")
    needed = math.prod(dataset.shape) * (dataset.dtype.itemsize + _BYTES_BESIDE_AN_ENTRY)
    require_memory(file.path, needed, f"{what} of {dimensions(dataset.shape)}")
    try:
        values = np.asarray(dataset[()])
    except OSError:
        raise fault(file.path, f"{what} is damaged, or compressed by a plugin; save it with gzip or plain") from None
    return values["real"] + 1j * values["imag"] if values.dtype.names else values


def _matlab_sparse(file: File, group: Any) -> Matrix:
    from scipy.sparse import csc_array

    starts = _values(file, group["jc"]).astype(np.int64)
    shape = int(group.attrs["MATLAB_sparse"]), starts.size - 1
    require_memory(file.path, 16 * sum(shape), f"a sparse matrix of {dimensions(shape)}")
    entries, rows = (_values(file, group[key]) if key in group else np.empty(0) for key in ("data", "ir"))
    return _checked_rows(csc_array((entries, rows.astype(np.int64), starts), shape=shape))
