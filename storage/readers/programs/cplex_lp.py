"""Read a linear or quadratic program in the CPLEX LP format with HiGHS."""

import re
from typing import Any

import numpy as np

from ..common import UNDECODED, DataError, Line, counted, fault, listed, notice, quoted
from .highs import as_hessian, as_notices, as_program, read_with_highs

_OBJECTIVE = re.compile(r"\s*(max|min)(imi[sz]e|imum)?(?![\w.])", re.IGNORECASE)
_CONSTRAINTS = re.compile(r"\s*(subject\s+to|such\s+that|s\.?t\.?|end)\s*(\\.*)?$", re.IGNORECASE)
_ROWS = re.compile(r"\s*ROWS\s*([$*].*)?$", re.IGNORECASE)
_LOCATED_ERROR = re.compile(r"(.*?) --> .*?plain\.lp:(\d+):")
_SIGNS = {"≤": "<=", "≥": ">=", "–": "-"}
# Gurobi writes x[1,2], and to HiGHS a bracket begins a quadratic term.
_INDEX = re.compile(r"(?<=\w)\[([^\s\[\]*^]*)\]")


def is_cplex_lp(lines: list[Line]) -> bool:
    """Return whether the lines are in the CPLEX LP format and not in MPS."""
    for _, text in lines:
        if _ROWS.match(text):
            return False
        if _CONSTRAINTS.match(text):
            return True
    return bool(_OBJECTIVE.match(next((text for _, text in lines if text.lstrip()[0] != "\\"), "")))


def read_cplex_lp(lines: list[Line], *, quadratic: bool) -> dict[str, Any]:
    lines, notices = _without_title(lines)
    model, warnings, errors = read_with_highs([_normalised(text) for _, text in lines], ".lp")
    # HiGHS only warns of a constant on the left-hand side and drops it, which changes the program.
    errors += [text.replace("is ignored", "must be moved to the right") for text in warnings if "left-hand" in text]
    if errors or model is None:
        raise _refusal(lines, (errors or ["HiGHS refuses the program"])[0])
    lp = model.lp_
    P = as_hessian(model)
    if P.nnz and not quadratic:
        raise fault("the objective is quadratic; use problem=qp for this file")
    kinds = [kind.name for kind in lp.integrality_]
    if any("Semi" in kind for kind in kinds):
        raise fault("there are semi-continuous variables, which cannot be read")
    if not lp.num_col_:
        raise fault("the program has no variables")
    if integers := kinds.count("kInteger"):
        notices.append(f"relaxed {counted(integers, 'integer variable')} to continuous")
    program = as_program(lp, "max" if lp.sense_.name == "kMaximize" else "min")
    unused = program["c"] == 0
    unused[program["A"].indices] = unused[P.indices] = False
    for found, remark in (
        (unused, "in neither the objective nor a constraint"),
        ((program["lower"] == 0) & (program["upper"] < 0), "with a negative upper bound, and the lower bound 0"),
    ):
        if found.any():
            notices.append(f"variables {remark}: {listed(np.array(lp.col_names_)[found].tolist(), 3)}")
    for text in dict.fromkeys(notices + as_notices([text.partition(" --> ")[0] for text in warnings])):
        notice(text)
    return program | {"P": P} if quadratic else program


def _without_title(lines: list[Line]) -> tuple[list[Line], list[str]]:
    """Return the lines from the objective on, and any notice. Earlier text stays if it may be a constraint."""
    first = next((index for index, line in enumerate(lines) if _OBJECTIVE.match(line.text)), 0)
    title = [text for line in lines[:first] if (text := line.text.partition("\\")[0].strip())]
    if not title or any(re.search("[<=>]", text) for text in title):
        return lines, []
    return lines[first:], [f"ignored {counted(len(title), 'line')} before the objective, from {quoted(title[0])}"]


def _normalised(text: str) -> str:
    if not text.isascii():
        for sign, plain in _SIGNS.items():
            text = text.replace(sign, plain)
        # Map bytes of an unknown code page to distinct letters, so that different names stay different.
        text = UNDECODED.sub(lambda byte: chr(ord(byte[0]) - 0xDC00 + 0x100), text)
    return _INDEX.sub(r"{\1}", text) if "[" in text else text


def _refusal(lines: list[Line], error: str) -> DataError:
    if not (located := _LOCATED_ERROR.match(error)):
        return fault(f"HiGHS refuses the program: {error}")
    number, text = lines[min(int(located[2]), len(lines)) - 1]
    if "expected `end`, found end of file" in error:
        return fault("the file ends without End: it is truncated", number)
    cause = "".join(each for each in located[1] if each.isprintable())
    return fault(f"{cause}, in {quoted(text.strip())} (read as the CPLEX LP format)", number)
