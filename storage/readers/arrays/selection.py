"""Choose the array to use from a binary file that may hold several."""

import numpy as np

from ..common import File, fault, listed, quoted
from .checks import Matrix, as_dense
from .formats import ARCHIVES, read_archive
from .numpy_files import read_npy


def one_array(file: File, least_axes: int) -> np.ndarray:
    """Return the array to use. If one has two or more axes, scalars and vectors are ignored as its metadata."""
    if file.format == "npy":
        return read_npy(file)
    arrays = read_archive(file)
    axes = {name: sum(n > 1 for n in array.shape) for name, array in arrays.items() if array.dtype.kind in "biufc"}
    least_axes = max(least_axes, min(max(axes.values(), default=0), 2))
    candidates = [name for name, count in axes.items() if count >= least_axes]
    name = _choose_name(file, arrays, candidates, ("data", "image", "volume"))
    if name is None and candidates:
        raise fault(f"the file holds several arrays ({listed(candidates)}); choose with read.array=NAME")
    if name is None:
        raise fault(f"the file holds no array to use{', only ' + listed(list(arrays)) if arrays else ''}")
    return as_dense(arrays[name])


def one_matrix(file: File, usual_names: tuple[str, ...]) -> tuple[Matrix, str]:
    """Return the matrix of a binary file, and the words that describe it in a message."""
    if file.format == "npy":
        return read_npy(file), "the array"
    if file.format not in ARCHIVES:
        raise fault(f"this is a {file.format.upper()} image; give CSV, Matrix Market, .npy, .npz, .mat or HDF5")
    arrays = read_archive(file)
    name = matrix_name(file, arrays, usual_names)
    return arrays[name], f"the array {name!r}"


def matrix_name(file: File, arrays: dict[str, Matrix], wanted: tuple[str, ...]) -> str:
    matrices = [name for name, array in arrays.items() if array.ndim == 2]
    if file.format == "mat":  # in MATLAB, scalars and vectors have two axes too
        matrices = [name for name in matrices if min(arrays[name].shape) > 1 or name.lower() == "a"] or matrices
    name = _choose_name(file, arrays, matrices, wanted)
    if name is not None:
        return name
    if not matrices:
        raise fault(f"the archive holds no matrix{', only ' + listed(list(arrays)) if arrays else ''}")
    raise fault(f"the archive holds several matrices ({listed(matrices)}); choose with read.array=NAME")


def _choose_name(file: File, arrays: dict[str, Matrix], candidates: list[str], usual: tuple[str, ...]) -> str | None:
    """Return the name that `read.array` gives, else a candidate with a usual name, else the only one, else None."""
    if file.array is not None:
        name = file.array if file.array in arrays else file.array.replace(".", "/").strip("/")
        if name not in arrays:
            raise fault(f"no array is named {quoted(file.array)}; there are {listed(list(arrays))}")
        return name
    for wanted in usual:
        found = [name for name in candidates if name.lower() == wanted]
        found = found or [name for name in candidates if name.lower().endswith(f"/{wanted}")]
        if len(found) == 1 or (found and "/" not in found[0]):
            return found[0]
    only = candidates or list(arrays)
    return only[0] if len(only) == 1 else None
