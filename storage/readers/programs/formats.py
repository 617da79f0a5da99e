"""The formats of optimisation problems. A new one needs a module in this folder and a line in _FORMATS."""

from typing import Any

from ..common import File, Options, data_lines
from .cplex_lp import is_cplex_lp, read_cplex_lp
from .mps import read_mps

# Each test recognises a format from the lines of a file. A file that passes none is read as MPS.
_FORMATS = [
    (is_cplex_lp, read_cplex_lp),
]


def read_program(file: File, options: Options) -> dict[str, Any]:
    lines = data_lines(file, options)
    reader = next((reader for recognises, reader in _FORMATS if recognises(lines)), read_mps)
    return reader(lines)
