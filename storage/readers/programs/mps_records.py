"""Split an MPS file into sections, and their lines into fields."""

import re
from collections.abc import Container

from ..common import Line, fault, notice, quoted

QUADRATIC = ("QUADOBJ", "QMATRIX", "QSECTION", "QUADS", "HESSIAN")
_LINEAR = {"NAME", "OBJSENSE", "OBJSENS", "OBJNAME", "ROWS", "COLUMNS", "RHS", "RANGES", "BOUNDS", "ENDATA"}
_UNSUPPORTED = {
    "QCMATRIX": "quadratic constraints",
    "CSECTION": "cone constraints",
    **dict.fromkeys(("SOS", "SETS"), "special ordered sets"),
    "INDICATORS": "indicator constraints",
    **dict.fromkeys(("LAZYCONS", "DELAYEDROWS", "USERCUTS", "MODELCUTS"), "lazy constraints or cuts"),
    **dict.fromkeys(("GENCONS", "PWLCON", "PWLNAM"), "general constraints"),
    "PWLOBJ": "a piecewise linear objective",
}
_KEYWORDS = {*_LINEAR, *QUADRATIC, *_UNSUPPORTED}
_WITH_ARGUMENT = {"NAME", "OBJSENSE", "OBJSENS", "OBJNAME", "QSECTION", "QCMATRIX", "CSECTION"}
_FIXED = re.compile(r" (..) (.{8})  (.{8})  (.{12})   (.{8})  (.*)")


def split_sections(lines: list[Line]) -> dict[str, list[Line]]:
    """Return the data lines of each section. Text after a section's name counts as its first line.

    A QSECTION that names a row is returned under the key "QSECTION row".
    """
    found: dict[str, list[Line]] = {}
    preamble: list[Line] = []
    name, current = "", preamble
    for line in lines:
        text = line.text
        if text[0] == "*":
            continue
        first, *rest = text.split(None, 1)
        if first in ("*", "$"):
            continue
        keyword = first.upper()
        if keyword in _KEYWORDS:
            # A column or a set of right-hand sides may be named like a section, and a row's name may begin with $.
            bare = not rest or (rest[0][0] in "$*" and keyword not in found and text[0] not in " \t")
            may_follow = keyword in _WITH_ARGUMENT and (
                "ROWS" not in found or (keyword != "NAME" and text[0] not in " \t")
            )
            # Old files append the quadratic part after ENDATA, with a NAME and an ENDATA of its own.
            if (bare or may_follow) and ("ENDATA" not in found or keyword not in _LINEAR - {"ENDATA"}):
                name = "OBJSENSE" if keyword == "OBJSENS" else keyword
                if name == "QSECTION" and not bare:
                    name += " " + re.split(r"\s+[$*]", rest[0])[0]
                current = found.setdefault(name, [])
                if not bare and name in _LINEAR:
                    current.append(Line(line.number, rest[0]))
                continue
        if name in _UNSUPPORTED:
            raise fault(f"the {name} section holds {_UNSUPPORTED[name]}, which cannot be read", line.number)
        current.append(line)
    if "ROWS" not in found:
        cause = "this is no MPS file and no LP file: it has no ROWS or Subject To"
        advice = "for CBF and SDPA files, use problem=conic"
        raise fault(f"{cause}, and begins with {quoted(lines[0].text)} ({advice})", lines[0].number)
    if name != "ENDATA":
        raise fault("the file ends without ENDATA: it is truncated", lines[-1].number)
    if ignored := preamble + found.get("NAME", [])[1:] + found["ENDATA"]:
        notice(f"ignored text outside the sections, such as {quoted(ignored[0].text)} on line {ignored[0].number}")
    return found


def split_fields(text: str, names: Container[str], *, fixed: bool) -> list[str]:
    """Return the fields of a line, up to a trailing comment. A field that is in `names` never starts a comment."""
    if fixed and (match := _FIXED.fullmatch(_before_comment(text[:72], names).ljust(72))):
        return [word for word in map(str.strip, match.groups()) if word]
    words = text.split()
    if "$" in text or "*" in text:
        for position in range(2, len(words)):
            if words[position][0] in "$*" and words[position] not in names:
                return words[:position]
    return words


def _before_comment(text: str, names: Container[str]) -> str:
    """Return a fixed-format line without its comment, which may begin anywhere after the first name."""
    for mark in re.finditer(r"(?<=.{12} )[$*]", text):
        start = 14 if mark.start() < 39 else 39
        if mark.start() >= start + 8 or text[start : start + 8].strip() not in names:
            return text[: mark.start()]
    return text
