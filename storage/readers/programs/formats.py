"""Linear programs, in either format."""

from typing import Any

from ..common.files import File
from ..common.options import Options
from ..common.text import data_lines
from .cplex_lp import is_cplex_lp, read_cplex_lp
from .mps import read_mps


def read_program(file: File, options: Options) -> dict[str, Any]:
    lines = data_lines(file, options)
    return (read_cplex_lp if is_cplex_lp(lines) else read_mps)(file.path, lines)
