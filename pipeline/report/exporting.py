"""The runs as CSV, and tables of them in LaTeX or Markdown."""

import csv
import io
import math
import re
from collections.abc import Iterable, Mapping, Sequence
from pathlib import PurePosixPath
from typing import Any

import xarray as xr

from ...storage.locations import locate
from ...storage.studies.variables import ORIGIN
from ..analysis._runs import run_table
from ..analysis._versions import notice_of_measures, texts
from ..messages import notice
from ..spec import InputError
from ..tuning.record import roles
from .data.comparison import Comparison
from .data.loading import open_runs
from .data.scope import subset
from .formats import printable
from .options import Given, Options
from .tables.latex import fits_one_page, latex
from .tables.layouts import Table, instances_table, medians_table, wins_table
from .text.notices import notices, timing_caveat
from .text.robustness import robustness_table
from .text.tuning import tuning_notices


def export(out: str, file: str, storage_options: Mapping[str, Any] | None = None, options: Given = None) -> None:
    """Write the study's runs to a .csv file, or a table to a .tex or .md file: by default the medians.

    A .csv file holds a table in place of the runs if the options name a `layout`.
    """
    options = Options.of(options)
    folder, separator, name = str(file).replace("\\", "/").rpartition("/")
    kind = PurePosixPath(name).suffix.lower()
    if kind not in (".csv", ".tex", ".md"):
        raise InputError(f"Cannot export to {name!r}: end the name in .csv (every run), .tex or .md (a table).")
    if kind == ".csv" and options.layout is None:
        study = subset(open_runs(out, storage_options, superseded=False), options.only)
        content = _runs_csv(study)
        if mixed := notice_of_measures(study):
            notice(f"{mixed} The column problem_version tells them apart.")
    else:
        comparison = Comparison(open_runs(out, storage_options), options)
        table, remarks = _table(comparison, in_print=kind == ".tex")
        if kind == ".csv":
            content = _csv(table.header, [[_plain_number(text) for text in row] for row in table.rows])
        else:
            text = latex(table, remarks, options.width) if kind == ".tex" else _markdown(table, remarks)
            content = text.encode()
    locate(folder or separator or ".", storage_options).write(name, content)


def _table(comparison: Comparison, in_print: bool) -> tuple[Table, list[str]]:
    """The table that the options ask for, and what a caption should disclose."""
    layout, measure, entrants = comparison.options.layout, comparison.measure, comparison.entrants()
    measured = comparison.measured(entrants, measure)
    remarks = [*notices(comparison), *tuning_notices(comparison)]
    if layout in (None, "medians"):
        table = medians_table(comparison, stems=in_print)
        if layout is None and in_print and len(measured) > 1 and not fits_one_page(table):
            remarks.append(
                "The medians would not fit one page, so this is layout=paper; layout=medians gives them all."
            )
            table = instances_table(comparison, measure, entrants)
    elif not entrants:
        raise InputError(f"layout={layout}: every run was skipped, so there is nothing to put in the table.")
    elif not measured:
        raise InputError(f"layout={layout}: only outside solvers ran, which have no {measure}. Give measure=seconds.")
    elif layout == "robustness":
        lines = [sweep for sweep in comparison.sweeps if sweep.own]
        if not lines:
            raise InputError(
                "layout=robustness needs a sweep over three or more values of a solver's or a policy's parameter, "
                "such as 'policy.ratio=logspace(-4,4,9)'."
            )
        table = robustness_table(comparison, measure, lines)
    else:
        table = (instances_table if layout == "paper" else wins_table)(comparison, measure, entrants)
    if "seconds" in (measure, *table.header):
        remarks.append(timing_caveat(comparison))
    return table, [remark for remark in remarks if remark]


def _runs_csv(study: xr.Dataset) -> bytes:
    table = run_table(study).assign(**{name: texts(study, name) for name in ORIGIN})
    if (role := roles(study)).any():
        table["tuning"] = role
    return _csv(table.columns, table.itertuples(index=False))


def _plain_number(text: str) -> str | float:
    """A spreadsheet should get numbers as numbers, whatever its locale."""
    return float(text.replace(",", "")) if re.fullmatch(r"\d[\d,]*(\.\d+)?(e[-+]\d+)?", text) else text


def _csv(header: Iterable[str], rows: Iterable[Iterable[Any]]) -> bytes:
    text = io.StringIO()
    writer = csv.writer(text, quoting=csv.QUOTE_NONNUMERIC)
    writer.writerows(map(_spreadsheet_cell, row) for row in (header, *rows))
    # Without the byte-order mark Excel misreads accents.
    return text.getvalue().encode("utf-8-sig", "replace")


def _spreadsheet_cell(value: Any) -> Any:
    if isinstance(value, str):
        # A spreadsheet runs such text as a formula, even in quotes.
        return "'" + value if re.match(r"\s*[=+\-@]|[\t\r\n]", value) else value
    if math.isnan(value):
        return ""
    return int(value) if float(value).is_integer() and abs(value) < 1e15 else float(value)


def _markdown(table: Table, remarks: Sequence[str]) -> str:
    def line(at: int, texts: Sequence[str]) -> str:
        cells = map(_markdown_text, texts)
        return (
            "| " + " | ".join(f"**{cell}**" if (at, i) in table.bold else cell for i, cell in enumerate(cells)) + " |"
        )

    rule = "| " + " | ".join("---" if table.is_text(column) else "---:" for column in range(len(table.header))) + " |"
    body = [line(at, row) for at, row in enumerate(table.rows)]
    return "\n".join([line(-1, table.header), rule, *body, "", _markdown_text(" ".join([table.legend, *remarks])), ""])


def _markdown_text(text: str) -> str:
    # An underscore inside a word is no emphasis, and most names have one.
    return re.sub(r"[\\`*\[\]|&~$#]|<(?![=\d])|(?<![^\W_])_|_(?![^\W_])", r"\\\g<0>", printable(text))
