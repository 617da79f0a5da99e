"""Read a linear program from an MPS file. The file is checked here and then parsed by HiGHS."""

import re
from typing import Any

from ..common import DataError, Line, fault, notice, quoted
from .highs import as_notices, as_program, read_with_highs
from .mps_check import Checker
from .mps_records import split_sections


def read_mps(lines: list[Line]) -> dict[str, Any]:
    """Return the program's arrays. This empties `lines`, to free their memory before HiGHS runs."""
    found = split_sections(lines)
    sense = _sense(found, lines)
    plain, notices = _normalise(found)
    lines.clear()
    del found
    model, warnings, errors = read_with_highs(plain, ".mps")
    if model is None:
        raise fault(f"HiGHS refuses the program: {'; '.join(warnings + errors)}")
    for text in notices + as_notices(warnings + errors):
        notice(text)
    return as_program(model.lp_, sense)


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


def _normalise(found: dict[str, list[Line]]) -> tuple[list[str], list[str]]:
    """Return the rewritten lines and the notices. Fixed columns are tried second: only names with spaces need them."""
    failures = []
    for fixed in (False, True):
        checker = Checker(found, fixed=fixed)
        try:
            return checker.plain_lines(), list(checker.notices.values())
        except DataError as error:
            failures.append((checker.line, error))
    raise max(failures, key=lambda failure: failure[0])[1]
