"""Numbers as people and spreadsheets write them."""

import math
import re

from .errors import quoted


def _pattern(decimal: str, thousands: str) -> re.Pattern[str]:
    whole = rf"(?:\d+|[1-9]\d{{0,2}}(?P<mark>[{thousands} '’])\d{{3}}(?:(?P=mark)\d{{3}})*)"
    return re.compile(rf"[+-]?(?:{whole}(?:[{decimal}]\d+|\.)?|[{decimal}]\d+)(?:[eEdD][+-]?\d+)?")


_NUMBER = {".": _pattern(".", ","), ",": _pattern(",", ".")}
_MISSING = re.compile(r"[+-]?(nan|inf|infinity|∞)|n/?a|null|none|[?.-]|#[A-Z/0]+[!?]|#N/A|#{3,}", re.IGNORECASE)
MARK_NAMES = {".": "point", ",": "comma"}


def value(cell: str, decimal: str) -> float | None:
    """The number in a cell, which may have thousands marks or a Fortran exponent; None if it holds none."""
    match = _NUMBER[decimal].fullmatch(cell)
    if match is None or (decimal == "," and cell.endswith(".")):
        return None
    digits = cell.replace(match["mark"], "") if match["mark"] else cell
    try:
        return float(digits.replace(",", ".").lower().replace("d", "e"))
    except ValueError:
        return None


def is_number(cell: str) -> bool:
    return bool(_NUMBER["."].fullmatch(cell) or _NUMBER[","].fullmatch(cell))


def is_missing(cell: str) -> bool:
    """Whether a cell stands for a number that is absent or infinite."""
    return not cell or _MISSING.fullmatch(cell) is not None


def is_text(cell: str) -> bool:
    return not is_number(cell) and not is_missing(cell)


def objection(cell: str, decimal: str) -> str | None:
    """Why a cell is no finite number; None if it is one."""
    number = value(cell, decimal)
    if number is not None:
        return None if math.isfinite(number) else f"{quoted(cell)} is too large for a 64-bit number"
    if not cell:
        return "the value is missing"
    if is_missing(cell):
        return f"{quoted(cell)} is not a finite number (NaN, infinite and missing values cannot be used)"
    return f"{quoted(cell)} is not a number"
