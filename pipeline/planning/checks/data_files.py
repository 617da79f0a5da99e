"""Find, hash and read the data files that `problem.path` names."""

import glob
import os
import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from ...messages import notice, suggestion
from ...spec import InputError, as_input_error
from ...user_files import sha256_of
from ..credentials import public_urls


def matching_files(pattern: str) -> list[str]:
    """Return the files that `pattern` names. An existing path is taken literally, and anything else as a glob."""
    if "://" in pattern:
        raise InputError(f"problem.path: {public_urls(pattern)} is a URL. Download it, and give the local file.")
    text = os.path.expanduser(pattern)  # noqa: PTH111 - Path would raise for an unknown ~user, and tidy the text
    if os.path.isdir(text):  # noqa: PTH112 - Path raises for a name that is too long
        raise InputError(f"problem.path: {pattern} is a folder. To sweep its files, write '{Path(pattern, '*')}'.")
    if os.path.isfile(text):  # noqa: PTH113
        return [text]
    if os.path.exists(text):  # noqa: PTH110
        raise InputError(f"problem.path: {pattern} is not a regular file. Save the data to one first.")
    folder, name = os.path.split(text)
    # The folder's own name may have brackets in it.
    for candidate in (os.path.join(glob.escape(folder), name), text):  # noqa: PTH118
        if files := sorted(filter(os.path.isfile, glob.glob(candidate, recursive=True))):  # noqa: PTH207
            return files
    if "*" in text or "?" in text:
        raise InputError(f"problem.path: no file matches {pattern}.")
    neighbours = [Path(path).name for path in glob.glob(os.path.join(glob.escape(folder), "*"))]  # noqa: PTH118, PTH207
    raise InputError(f"problem.path: the file {pattern} does not exist.{suggestion(name, neighbours)}")


def file_digest(path: str) -> str:
    try:
        return sha256_of(path)
    except OSError as error:
        raise InputError(f"problem.path: cannot read {path}: {error.strerror}.") from error


def read_file(kind: str, path: str, options: Mapping[str, Any]) -> Any:
    """Read a data file. The reader's notices are printed here, once, so that the workers need not repeat them."""
    from ....storage.readers import DataError, DataNotice, read

    with warnings.catch_warnings(record=True) as caught, as_input_error(DataError):
        warnings.simplefilter("always", DataNotice)
        data = read(kind, path, **options)
    for text in dict.fromkeys(str(warning.message) for warning in caught if warning.category is DataNotice):
        notice(text)
    return data
