"""Read a linear or quadratic program from an MPS or QPS file. The file is checked here and then parsed by HiGHS."""

import re
from typing import Any

import numpy as np

from ..common import DataError, Line, fault, notice, quoted
from .highs import as_notices, as_program, read_with_highs
from .mps_check import Checker, quadratic_sections
from .mps_records import split_sections

_ENTRY = np.dtype([("row", np.int32), ("column", np.int32), ("value", np.float64)])


def read_mps(lines: list[Line], *, quadratic: bool) -> dict[str, Any]:
    """Return the program's arrays. This empties `lines`, to free their memory before HiGHS runs."""
    from scipy import sparse

    found = split_sections(lines)
    sense = _sense(found, lines)
    plain, entries, notices = _normalise(found)
    if not quadratic and (sections := quadratic_sections(found)):
        cause = f"the {sections[0].split()[0]} section holds a quadratic objective; use problem=qp for this file"
        raise fault(cause, found[sections[0]][0].number)
    lines.clear()
    del found
    model, warnings, errors = read_with_highs(plain, ".mps")
    if model is None:
        raise fault(f"HiGHS refuses the program: {'; '.join(warnings + errors)}")
    for text in notices + as_notices(warnings + errors):
        notice(text)
    program = as_program(model.lp_, sense)
    if quadratic:
        entries, n = entries[entries["value"] != 0], model.lp_.num_col_
        program["P"] = sparse.csr_array((entries["value"], (entries["row"], entries["column"])), shape=(n, n))
    return program


def _sense(found: dict[str, list[Line]], lines: list[Line]) -> str:
    for position, (number, text) in enumerate(found.get("OBJSENSE", [])):
        if position or not re.fullmatch(r"\s*(MAX|MIN)(IMI[SZ]E|IMUM)?(\s+[$*].*)?", text, re.IGNORECASE):
            raise fault(f"OBJSENSE must be one of MAX and MIN, not {quoted(text.strip())}", number)
    if found.get("OBJSENSE"):
        return found["OBJSENSE"][0].text.strip()[:3].lower()
    if lines[0].text == "*SENSE:Maximize":
        notice("the program is a maximisation, as PuLP's comment *SENSE:Maximize says")
        return "max"
    return "min"


def _normalise(found: dict[str, list[Line]]) -> tuple[list[str], np.ndarray, list[str]]:
    """Return the rewritten lines of the linear part, the entries of P and the notices.

    Fixed columns are tried second, because only names with spaces need them.
    """
    failures = []
    for fixed in (False, True):
        checker = Checker(found, fixed=fixed)
        try:
            plain = checker.plain_lines()
            return plain, np.fromiter(checker.quadratic_entries(), _ENTRY), list(checker.notices.values())
        except DataError as error:
            failures.append((checker.line, error))
    raise max(failures, key=lambda failure: failure[0])[1]
