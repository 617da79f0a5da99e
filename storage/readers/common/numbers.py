"""Parse numbers as people and spreadsheets write them."""

import math
import re
from typing import Any

import numpy as np

from .errors import fault, quoted


def _pattern(decimal: str, thousands: str) -> re.Pattern[str]:
    whole = rf"(?:\d+|[1-9]\d{{0,2}}(?P<mark>[{thousands} '’])\d{{3}}(?:(?P=mark)\d{{3}})*)"
    return re.compile(rf"[+-]?(?:{whole}(?:[{decimal}]\d+|\.)?|[{decimal}]\d+)(?:[eEdD][+-]?\d+)?")


_NUMBER = {".": _pattern(".", ","), ",": _pattern(",", ".")}
_MISSING = re.compile(r"[+-]?(nan|inf|infinity|∞)|n/?a|null|none|[?.-]|#[A-Z/0]+[!?]|#N/A|#{3,}", re.IGNORECASE)


def parse_number(cell: str, decimal: str) -> float | None:
    """Return the number in a cell, or None. The number may have thousands separators or a Fortran exponent."""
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
    """Return whether a cell marks an absent or infinite number, such as "", "NaN" or "#N/A"."""
    return not cell or _MISSING.fullmatch(cell) is not None


def is_text(cell: str) -> bool:
    return not is_number(cell) and not is_missing(cell)


def number_complaint(cell: str, decimal: str) -> str | None:
    """Return the reason why a cell is not a finite number, or None if it is one."""
    number = parse_number(cell, decimal)
    if number is not None:
        return None if math.isfinite(number) else f"{quoted(cell)} is too large for a 64-bit number"
    if not cell:
        return "the value is missing"
    if is_missing(cell):
        return f"{quoted(cell)} is not a finite number (NaN, infinite and missing values cannot be used)"
    return f"{quoted(cell)} is not a number"


def strict_number(word: str, line: int, prefix: str = "") -> float:
    """Return a finite number in a format that allows no decimal comma. `prefix` begins the message of the DataError."""
    if "," in word:
        raise fault(f"{prefix}{quoted(word)} has a comma, but must be one number with a decimal point", line)
    number = parse_number(word, ".")
    if number is None or not math.isfinite(number):
        raise fault(f"{prefix}{number_complaint(word, '.')}", line)
    return number


def try_loadtxt(texts: list[str], **options: Any) -> np.ndarray | None:
    """Parse lines quickly with NumPy. Return None unless all are finite numbers, and let a slower parser say why."""
    try:
        values = np.loadtxt(texts, comments=None, ndmin=2, **options)
    except ValueError:
        return None
    return values if np.isfinite(values).all() else None
