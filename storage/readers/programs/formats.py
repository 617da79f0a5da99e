"""The formats of linear and quadratic programs. A new one needs a module in this folder and a line in _FORMATS."""

from typing import Any

from ..arrays.formats import ARCHIVES, read_archive
from ..common import File, Options, data_lines, fault
from .cplex_lp import is_cplex_lp, read_cplex_lp
from .mps import read_mps
from .named_arrays import program_from_arrays

# Each test recognises a format from the lines of a file. A file that passes none is read as MPS.
_FORMATS = [
    (is_cplex_lp, read_cplex_lp),
]


def read_linear_program(file: File, options: Options) -> dict[str, Any]:
    if file.format in ARCHIVES:
        cause = f"this is a file in the {file.format.upper()} format, where text is expected"
        raise fault(f"{cause}; for a program in the arrays P, q, A, l and u, use problem=qp")
    return _read_text(file, options, quadratic=False)


def read_quadratic_program(file: File, options: Options) -> dict[str, Any]:
    if file.format in ARCHIVES:
        return program_from_arrays(read_archive(file))
    return _read_text(file, options, quadratic=True)


def _read_text(file: File, options: Options, *, quadratic: bool) -> dict[str, Any]:
    lines = data_lines(file, options)
    reader = next((reader for recognises, reader in _FORMATS if recognises(lines)), read_mps)
    return reader(lines, quadratic=quadratic)
