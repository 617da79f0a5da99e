"""Parse the text of a program with HiGHS, and convert its model to arrays."""

import re
import tempfile
from pathlib import Path
from typing import Any

import numpy as np

from ..common import counted, fault


def read_with_highs(plain: list[str], suffix: str) -> tuple[Any, list[str], list[str]]:
    """Return the model (None if HiGHS refuses it), the warnings and the errors. `suffix` selects the format."""
    import highspy

    messages: list[str] = []
    highs = highspy.Highs()
    highs.setOptionValue("log_to_console", False)
    highs.setOptionValue("large_matrix_value", np.inf)
    highs.cbLogging.subscribe(lambda event: messages.append(" ".join(event.message.split())))
    try:
        with tempfile.TemporaryDirectory(prefix="saddlebench-") as folder:
            copy = Path(folder, "plain").with_suffix(suffix)
            copy.write_text("\n".join(plain) + "\n", encoding="utf-8", errors="surrogateescape")
            status = highs.readModel(str(copy))
    except OSError as error:
        raise fault(f"no temporary copy for HiGHS can be written: {error}") from None
    warnings = [text.partition(" ")[2] for text in messages if text.startswith("WARNING")]
    errors = [text.partition(" ")[2] for text in messages if text.startswith("ERROR")]
    return None if status == highspy.HighsStatus.kError else highs.getModel(), warnings, errors


def as_notices(warnings: list[str]) -> list[str]:
    notices = []
    for text in warnings:
        if tiny := re.search(r"contains (\d+) \|value.* (\S+): ignored", text):
            notices.append(f"dropped {counted(int(tiny[1]), 'coefficient')} of size {tiny[2]} or less")
        elif "inconsistent bounds" not in text:
            notices.append(f"HiGHS warns: {text}")
    return notices


def as_hessian(model: Any) -> Any:
    """Return the matrix P of the objective with both triangles. HiGHS keeps the lower one, by columns."""
    from scipy import sparse

    hessian, n = model.hessian_, model.lp_.num_col_
    columns = np.repeat(np.arange(hessian.dim_), np.diff(hessian.start_[: hessian.dim_ + 1]).astype(int))
    lower = sparse.csr_array((np.array(hessian.value_), (np.array(hessian.index_, int), columns)), shape=(n, n))
    return sparse.csr_array(lower + sparse.tril(lower, -1).T)


def as_program(lp: Any, sense: str) -> dict[str, Any]:
    from scipy import sparse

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
