"""Linear programs, in either format."""

from typing import Any

from .cplex_lp import is_cplex_lp, read_cplex_lp
from .files import File
from .mps import read_mps
from .options import Options
from .text import data_lines


def read_program(file: File, options: Options) -> dict[str, Any]:
    lines = data_lines(file, options)
    return (read_cplex_lp if is_cplex_lp(lines) else read_mps)(file.path, lines)
