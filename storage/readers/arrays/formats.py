"""The formats that hold several named arrays. A new one needs a module in this folder and a line in ARCHIVES."""

import warnings

from ..common import File, Format, library_errors, quoted
from .checks import Matrix
from .hdf5 import read_hdf5
from .matlab import read_mat
from .numpy_files import read_npz

ARCHIVES = {
    "npz": Format(None, read_npz),  # recognised as a zip archive that holds only .npy files
    "mat": Format(rb"MATLAB \d\.\d MAT", read_mat),
    "hdf5": Format(rb"\x89HDF", read_hdf5),
}


def read_archive(file: File) -> dict[str, Matrix]:
    """Return the arrays of a file by name. An array in a group or a struct is named `group/name`."""
    cause = f"the {file.format.upper()} file is truncated, damaged or of an unknown kind"
    with library_errors(cause, quoted), warnings.catch_warnings(action="ignore"):
        return ARCHIVES[file.format].decode(file)
