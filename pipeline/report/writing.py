"""Write a study's report into its folder, or return its figures for the user to adjust."""

import os
from collections.abc import Mapping
from functools import partial
from typing import Any

import xarray as xr
from matplotlib.figure import Figure

from ...storage import StoredRun, StoreError, open_run
from ...storage.locations import locate
from ..report_options import Options, OptionsLike
from .data.comparison import Comparison
from .data.loading import open_runs
from .files import FIGURE_TYPES, PAGE, FigureFolder, check_report_place, signature
from .page.render import render_page
from .plots.canvas import drawing
from .plots.catalogue import draw_figures, file_prefixes
from .plots.pictures import pictures

# A figure takes a few tenths of a second, so no further kind is begun past this number. The page has every chart.
_ENOUGH_FIGURES = 20


def write_report(out: str, storage_options: Mapping[str, Any] | None = None, options: OptionsLike = None) -> list[str]:
    """Write OUT/report.html and OUT/figures/.

    Parameters
    ----------
    out : str
        The study's folder or URL.
    storage_options : mapping, optional
        Passed to fsspec.
    options : Options or mapping, optional
        How to show the study.

    Returns
    -------
    list of str
        The paths that a reader should open first.
    """
    location, options = locate(out, storage_options), Options.of(options)
    comparison = Comparison(open_runs(out, storage_options), options)
    check_report_place(location)
    read_run = partial(_read_run, out, storage_options)
    solutions = pictures(comparison, read_run)
    folder = FigureFolder(location, file_prefixes(comparison).values())
    saved: dict[str | None, dict[str, str]] = {}
    with drawing():
        for problem, kind, wanted, canvas in draw_figures(comparison, solutions, _ENOUGH_FIGURES):
            name = folder.free_name(wanted)
            for extension in FIGURE_TYPES:
                folder.write(name, extension, canvas.render(extension, signature(name)))
            saved.setdefault(problem, {})[kind] = f"figures/{name}"
    page = render_page(comparison, str(location).rpartition("/")[2].strip("."), solutions, saved, read_run)
    location.write(PAGE, page)
    folder.remove_stale()
    convergence = [stems["convergence"] + ".png" for stems in saved.values() if "convergence" in stems]
    return [location.name(key) for key in [PAGE, *(convergence if len(convergence) < 2 else ["figures"])]]


def figures(
    out: str | os.PathLike[str] | xr.Dataset,
    storage_options: Mapping[str, Any] | None = None,
    options: OptionsLike = None,
) -> dict[str, Figure]:
    """Draw every figure of a study, and write nothing.

    Parameters
    ----------
    out : str, path or xarray.Dataset
        The study's folder or URL, or the Dataset of `open_study`, which has no solutions to draw.
    storage_options, options
        As in `write_report`.

    Returns
    -------
    dict of matplotlib.figure.Figure
        The figures, by the names that their files have in a report, such as "assignment-convergence".
    """
    options = Options.of(options)
    if isinstance(out, xr.Dataset):
        comparison, solutions = Comparison(out, options), {}
    else:
        comparison = Comparison(open_runs(os.fspath(out), storage_options), options)
        solutions = pictures(comparison, partial(_read_run, os.fspath(out), storage_options))
    with drawing():
        return {name: canvas.figure for _, _, name, canvas in draw_figures(comparison, solutions)}


def _read_run(out: str, storage_options: Mapping[str, Any] | None, run: str) -> StoredRun | None:
    try:
        return open_run(out, run, storage_options)
    except StoreError:
        return None
