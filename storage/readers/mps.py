"""Linear programs in MPS files, through HiGHS."""

import re
import tempfile
from pathlib import Path
from typing import Any

import numpy as np

from .errors import DataError, counted, fault, notice, quoted
from .files import File
from .mps_check import Checker
from .mps_records import sections
from .options import Options
from .text import Line, data_lines


def read_mps(file: File, options: Options) -> dict[str, Any]:
    from scipy import sparse

    path, lines = file.path, data_lines(file, options)
    found = sections(path, lines)
    sense = _sense(path, found, lines)
    plain, notices = _checked(path, found)
    del lines, found
    lp = _through_highs(path, plain, notices)
    for text in notices:
        notice(path, text)
    matrix = lp.a_matrix_
    parts = (np.array(matrix.value_, np.float64), np.array(matrix.index_, np.int32), np.array(matrix.start_, np.int32))
    return {
        "A": sparse.csc_array(parts, shape=(lp.num_row_, lp.num_col_)).tocsr(),
        "c": np.array(lp.col_cost_, np.float64),
        "row_lower": np.array(lp.row_lower_, np.float64),
        "row_upper": np.array(lp.row_upper_, np.float64),
        "lower": np.array(lp.col_lower_, np.float64),
        "upper": np.array(lp.col_upper_, np.float64),
        "constant": float(lp.offset_) + 0.0,
        "sense": sense,
    }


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


def _through_highs(path: Path, plain: list[str], notices: list[str]) -> Any:
    """HiGHS's reading of the lines. What it warns of is added to `notices`."""
    import highspy

    messages: list[str] = []
    highs = highspy.Highs()
    highs.setOptionValue("log_to_console", False)
    highs.setOptionValue("large_matrix_value", np.inf)
    highs.cbLogging.subscribe(lambda event: messages.append(" ".join(event.message.split())))
    try:
        with tempfile.TemporaryDirectory(prefix="saddlebench-") as folder:
            copy = Path(folder, "plain.mps")
            copy.write_text("\n".join(plain) + "\n", encoding="ascii")
            status = highs.readModel(str(copy))
    except OSError as error:
        raise fault(path, f"no temporary copy for HiGHS can be written: {error}") from None
    complaints = [text.partition(" ")[2] for text in messages if text.startswith(("WARNING", "ERROR"))]
    if status == highspy.HighsStatus.kError:
        raise fault(path, f"HiGHS refuses the program: {'; '.join(complaints)}")
    for text in complaints:
        if tiny := re.search(r"contains (\d+) \|value.* (\S+): ignored", text):
            notices.append(f"dropped {counted(int(tiny[1]), 'coefficient')} of size {tiny[2]} or less")
        elif "inconsistent bounds" not in text:
            notices.append(f"HiGHS warns: {text}")
    return highs.getLp()
