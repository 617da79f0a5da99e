"""Linear programs in the CPLEX LP format, through HiGHS."""

import re
from pathlib import Path
from typing import Any

import numpy as np

from ..common.errors import DataError, counted, fault, listed, notice, quoted
from ..common.text import Line
from .highs import as_notices, as_program, through_highs

_OBJECTIVE = re.compile(r"\s*(max|min)(imi[sz]e|imum)?(?![\w.])", re.IGNORECASE)
_CONSTRAINTS = re.compile(r"\s*(subject\s+to|such\s+that|s\.?t\.?|end)\s*(\\.*)?$", re.IGNORECASE)
_ROWS = re.compile(r"\s*ROWS\s*([$*].*)?$", re.IGNORECASE)
_PLACED = re.compile(r"(.*?) --> .*?plain\.lp:(\d+):")
_SIGNS = {"≤": "<=", "≥": ">=", "–": "-"}
# Gurobi writes x[1,2], and to HiGHS a bracket begins a quadratic term.
_INDEX = re.compile(r"(?<=\w)\[([^\s\[\]*^]*)\]")
_UNDECODED = re.compile("[\udc80-\udcff]")


def is_cplex_lp(lines: list[Line]) -> bool:
    """Rather than MPS."""
    for _, text in lines:
        if _ROWS.match(text):
            return False
        if _CONSTRAINTS.match(text):
            return True
    return bool(_OBJECTIVE.match(next((text for _, text in lines if text.lstrip()[0] != "\\"), "")))


def read_cplex_lp(path: Path, lines: list[Line]) -> dict[str, Any]:
    lines, notices = _without_title(lines)
    model, warnings, errors = through_highs(path, [_plain(text) for _, text in lines], ".lp")
    # HiGHS would go on to another program than the one that is written.
    errors += [text.replace("is ignored", "must be moved to the right") for text in warnings if "left-hand" in text]
    if errors or model is None:
        raise _refusal(path, lines, (errors or ["HiGHS refuses the program"])[0])
    lp = model.lp_
    if np.any(model.hessian_.value_):
        raise fault(path, "the objective is quadratic, but only linear programs can be read")
    kinds = [kind.name for kind in lp.integrality_]
    if any("Semi" in kind for kind in kinds):
        raise fault(path, "there are semi-continuous variables, but only linear programs can be read")
    if not lp.num_col_:
        raise fault(path, "the program has no variables")
    if integers := kinds.count("kInteger"):
        notices.append(f"relaxed {counted(integers, 'integer variable')} to continuous")
    program = as_program(lp, "max" if lp.sense_.name == "kMaximize" else "min")
    unused = (program["c"] == 0) & (np.bincount(program["A"].indices, minlength=lp.num_col_) == 0)
    for found, remark in (
        (unused, "in neither the objective nor a constraint"),
        ((program["lower"] == 0) & (program["upper"] < 0), "with a negative upper bound, and the lower bound 0"),
    ):
        if found.any():
            notices.append(f"variables {remark}: {listed(np.array(lp.col_names_)[found].tolist(), 3)}")
    for text in dict.fromkeys(notices + as_notices([text.partition(" --> ")[0] for text in warnings])):
        notice(path, text)
    return program


def _without_title(lines: list[Line]) -> tuple[list[Line], list[str]]:
    """Text before the objective is left out, unless it may be part of the program."""
    first = next((index for index, line in enumerate(lines) if _OBJECTIVE.match(line.text)), 0)
    title = [text for line in lines[:first] if (text := line.text.partition("\\")[0].strip())]
    if not title or any(re.search("[<=>]", text) for text in title):
        return lines, []
    return lines[first:], [f"ignored {counted(len(title), 'line')} before the objective, from {quoted(title[0])}"]


def _plain(text: str) -> str:
    if not text.isascii():
        for sign, plain in _SIGNS.items():
            text = text.replace(sign, plain)
        # Bytes of an unknown code page still tell names apart.
        text = _UNDECODED.sub(lambda byte: chr(ord(byte[0]) - 0xDC00 + 0x100), text)
    return _INDEX.sub(r"{\1}", text) if "[" in text else text


def _refusal(path: Path, lines: list[Line], error: str) -> DataError:
    if not (placed := _PLACED.match(error)):
        return fault(path, f"HiGHS refuses the program: {error}")
    number, text = lines[min(int(placed[2]), len(lines)) - 1]
    if "expected `end`, found end of file" in error:
        return fault(path, "the file ends without End: it is truncated", number)
    cause = "".join(each for each in placed[1] if each.isprintable())
    return fault(path, f"{cause}, in {quoted(text.strip())} (read as the CPLEX LP format)", number)
