"""The formats of cone programs. A new one needs a module in this folder and a line in _FORMATS."""

from typing import Any

from ..common import File, Options, data_lines, fault, quoted
from .cbf import is_cbf, read_cbf
from .sdpa import is_sdpa, read_sdpa

_FORMATS = [
    (is_cbf, read_cbf),
    (is_sdpa, read_sdpa),
]


def read_cone_program(file: File, options: Options) -> dict[str, Any]:
    lines = data_lines(file, options)
    for recognises, reader in _FORMATS:
        if recognises(lines):
            return reader(lines)
    cause = f"this is no CBF file and no SDPA file: it begins with {quoted(lines[0].text)}"
    raise fault(f"{cause} (for MPS, QPS and LP files, use problem=lp or problem=qp)", lines[0].number)
