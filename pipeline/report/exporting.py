"""Export a study: its runs as CSV, or a table as LaTeX, Markdown or CSV."""

from collections.abc import Mapping
from pathlib import PurePosixPath
from typing import Any

import xarray as xr

from ...storage.locations import locate
from ...storage.studies.variables import ORIGIN
from ..analysis._runs import run_table
from ..analysis._versions import notice_of_measures, texts
from ..messages import notice
from ..report_options import Options, OptionsLike
from ..spec import InputError
from ..tuning.record import roles
from .data.comparison import Comparison
from .data.loading import open_runs
from .data.scope import subset
from .tables.benchmark import means_by_size_table
from .tables.latex import fits_one_page, latex
from .tables.layouts import instances_table, medians_table, robustness_table, wins_table
from .tables.table import Table, markdown, rows_csv, table_csv
from .text.notices import notices, timing_caveat
from .text.tuning import tuning_notices


def export(out: str, file: str, storage_options: Mapping[str, Any] | None = None, options: OptionsLike = None) -> None:
    """Write the study's runs, or a table of its results, to a file.

    Parameters
    ----------
    out, storage_options, options
        As in `write_report`. The option `layout` chooses the table, which by default holds the medians.
    file : str
        A .tex or .md file gets the table. A .csv file gets one row for each run, or the table if `layout` is given.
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
            content = table_csv(table)
        else:
            content = (latex(table, remarks, options.width) if kind == ".tex" else markdown(table, remarks)).encode()
    locate(folder or separator or ".", storage_options).write(name, content)


def _table(comparison: Comparison, in_print: bool) -> tuple[Table, list[str]]:
    """Return the table that the options ask for, and the caveats that its caption should give."""
    layout, measure, participants = comparison.options.layout, comparison.measure, comparison.participants()
    measured = comparison.measured(participants, measure)
    remarks = [*notices(comparison), *tuning_notices(comparison)]
    if layout in (None, "medians"):
        table = medians_table(comparison, stems=in_print)
        if layout is None and in_print and len(measured) > 1 and not fits_one_page(table):
            remarks.append(
                "The medians would not fit one page, so this is layout=paper; layout=medians gives them all."
            )
            table = instances_table(comparison, measure, participants)
    elif not participants:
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
        fill = {"paper": instances_table, "benchmark": means_by_size_table, "wins": wins_table}[layout]
        table = fill(comparison, measure, participants)
        if not table.rows:
            raise InputError(
                f"layout={layout}: no instance was run by every {comparison.noun}. Choose some with only.KEY."
            )
    # LaTeX has the remarks only as comments, but a reader of the table must learn of unequal conditions.
    table.legend = f"{table.legend} {comparison.differences(measure)}".strip()
    if measure != "seconds" and "seconds" in table.header:
        remarks.append(timing_caveat(comparison))
    remarks = [remark for remark in remarks if remark not in table.legend]
    return table, [remark for remark in remarks if remark]


def _runs_csv(study: xr.Dataset) -> bytes:
    table = run_table(study).assign(**{name: texts(study, name) for name in ORIGIN})
    finals = [str(name) for name in study.data_vars if str(name).startswith("final_") and name not in table]
    table = table.assign(**{name: study[name].to_numpy() for name in finals})
    if (role := roles(study)).any():
        table["tuning"] = role
    return rows_csv(table.columns, table.itertuples(index=False))
