"""Linear programs in MPS files, through HiGHS."""

import re
from pathlib import Path
from typing import Any

from ..common.errors import DataError, fault, notice, quoted
from ..common.text import Line
from .highs import as_notices, as_program, through_highs
from .mps_check import Checker
from .mps_records import sections


def read_mps(path: Path, lines: list[Line]) -> dict[str, Any]:
    """It empties `lines`, to make room for HiGHS."""
    found = sections(path, lines)
    sense = _sense(path, found, lines)
    plain, notices = _checked(path, found)
    lines.clear()
    del found
    model, warnings, errors = through_highs(path, plain, ".mps")
    if model is None:
        raise fault(path, f"HiGHS refuses the program: {'; '.join(warnings + errors)}")
    for text in notices + as_notices(warnings + errors):
        notice(path, text)
    return as_program(model.lp_, sense)


def _sense(path: Path, found: dict[str, list[Line]], lines: list[Line]) -> str:
    for position, (number, text) in enumerate(found.get("OBJSENSE", [])):
        if position or not re.fullmatch(r"\s*(MAX|MIN)(IMI[SZ]E|IMUM)?(\s+[$*].*)?", text, re.IGNORECASE):
            raise fault(path, f"OBJSENSE must be one of MAX and MIN, not {quoted(text.strip())}", number)
    if found.get("OBJSENSE"):
        return found["OBJSENSE"][0].text.strip()[:3].lower()
    if lines[0].text == "*SENSE:Maximize":
        notice(path, "the program is a maximisation, as PuLP's comment *SENSE:Maximize says")
        return "max"
    return "min"


def _checked(path: Path, found: dict[str, list[Line]]) -> tuple[list[str], list[str]]:
    """The plain lines and the notices. Only names with spaces need fixed columns, so those are tried second."""
    failures = []
    for fixed in (False, True):
        checker = Checker(path, found, fixed=fixed)
        try:
            return checker.plain_lines(), list(checker.notices.values())
        except DataError as error:
            failures.append((checker.line, error))
    raise max(failures, key=lambda failure: failure[0])[1]
