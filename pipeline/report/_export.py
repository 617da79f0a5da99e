"""The runs as CSV, and their medians as a LaTeX or Markdown table."""

import csv
import io
import math
import re
from collections.abc import Mapping, Sequence
from pathlib import PurePosixPath
from typing import Any

import xarray as xr

from ...storage.location import locate
from ..analysis._runs import run_table
from ..spec import InputError
from ._comparison import Comparison
from ._formats import error_text, median_texts, printable, size_text, speedup_texts
from ._options import Given, Options
from ._source import open_runs

_LATEX = {character: "\\" + character for character in "#$%&_{}"} | {
    "\\": r"\textbackslash{}",
    "^": r"\textasciicircum{}",
    "~": r"\textasciitilde{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    # At the start of a row these would be read as arguments of the line break before it.
    "[": "{[}",
    "*": "{*}",
}
_WORDS = ("problem", "setting", "policy", "method", "target")


def export(out: str, file: str, storage_options: Mapping[str, Any] | None = None, options: Given = None) -> None:
    """Write the study's runs to a .csv file, or its medians to a .tex or .md file."""
    folder, separator, name = str(file).replace("\\", "/").rpartition("/")
    writer = {".csv": _csv, ".tex": _latex, ".md": _markdown}.get(PurePosixPath(name).suffix.lower())
    if writer is None:
        raise InputError(f"Cannot export to {name!r}: end the name in .csv (every run), .tex or .md (the medians).")
    Options.of(options)
    content = writer(open_runs(out, storage_options))
    locate(folder or separator or ".", storage_options).write(name, content)


def _csv(study: xr.Dataset) -> bytes:
    table = run_table(study)
    text = io.StringIO()
    writer = csv.writer(text, quoting=csv.QUOTE_NONNUMERIC)
    writer.writerow(map(_spreadsheet_cell, table.columns))
    writer.writerows(map(_spreadsheet_cell, row) for row in table.itertuples(index=False))
    # Without the byte-order mark Excel misreads accents.
    return text.getvalue().encode("utf-8-sig", "replace")


def _spreadsheet_cell(value: Any) -> Any:
    if isinstance(value, str):
        # A spreadsheet runs such text as a formula, even in quotes.
        return "'" + value if re.match(r"\s*[=+\-@]|[\t\r\n]", value) else value
    if math.isnan(value):
        return ""
    return int(value) if float(value).is_integer() and abs(value) < 1e15 else float(value)


def _summary(study: xr.Dataset) -> tuple[dict[str, list[str]], str]:
    """The table's columns, and a caption that says how to read them."""
    comparison = Comparison(study)
    cells = comparison.cells
    columns = {"problem": list(cells["problem"]), "setting": list(cells["setting"])}
    columns |= {"n": [size_text(n) for n in cells["problem_n"]], comparison.noun: list(cells["method"])}
    for measure in ("iterations", "matvecs", "seconds"):
        medians = comparison[measure].medians
        columns[measure] = median_texts(medians, measure)
    columns["speed-up"] = speedup_texts(comparison["seconds"].speedups)
    columns["error"] = [error_text(error) for error in medians["final_error"]]
    columns["converged"] = [f"{row.converged}/{row.runs}" if row.runs else "skipped" for row in medians.itertuples()]
    columns["target"] = [comparison.targets[rows[0]] for rows in comparison.members]
    common = [columns.pop(name)[0] for name in ("problem", "setting", "target") if len(set(columns[name])) == 1]
    caption = (
        f"Medians over seeds. A value after > is a bound set by unconverged runs. The speed-up is in seconds, "
        f"paired by instance, over the first {comparison.noun} of each setting."
    )
    return columns, "; ".join(filter(None, common)) + ". " + caption if any(common) else caption


def _rows(columns: Mapping[str, Sequence[str]]) -> list[Sequence[str]]:
    return [list(columns), *zip(*columns.values(), strict=True)]


def _latex(study: xr.Dataset) -> bytes:
    columns, caption = _summary(study)
    header, *body = (" & ".join(map(_latex_text, row)) + r" \\" for row in _rows(columns))
    alignment = "".join("l" if name in _WORDS else "r" for name in columns)
    lines = [f"% {printable(caption)}", r"% Needs \usepackage{booktabs}.", rf"\begin{{tabular}}{{{alignment}}}"]
    lines += [r"\toprule", header, r"\midrule", *body, r"\bottomrule", r"\end{tabular}", ""]
    return "\n".join(lines).encode()


def _latex_text(text: str) -> str:
    return printable(text).translate(str.maketrans(_LATEX))


def _markdown(study: xr.Dataset) -> bytes:
    columns, caption = _summary(study)
    header, *body = ("| " + " | ".join(map(_markdown_text, row)) + " |" for row in _rows(columns))
    rule = "| " + " | ".join("---" if name in _WORDS else "---:" for name in columns) + " |"
    return "\n".join([header, rule, *body, "", _markdown_text(caption), ""]).encode()


def _markdown_text(text: str) -> str:
    # An underscore inside a word is no emphasis, and most names have one.
    return re.sub(r"[\\`*\[\]|&~$#]|<(?![=\d])|(?<![^\W_])_|_(?![^\W_])", r"\\\g<0>", printable(text))
