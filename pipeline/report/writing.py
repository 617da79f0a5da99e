"""A study's report and figures, written into its folder or handed over to adjust."""

import os
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import xarray as xr

from ...storage import StoreError, open_run
from ...storage.locations import locate
from .data.comparison import Comparison
from .data.loading import open_runs
from .files import FIGURE_TYPES, PAGE, FigureFolder, check_report_place, signature
from .options import Given, Options

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# A figure takes a few tenths of a second, so no further kind is begun past this number. The page has every chart.
_ENOUGH_FIGURES = 20


def write_report(out: str, storage_options: Mapping[str, Any] | None = None, options: Given = None) -> list[str]:
    """Write OUT/report.html and OUT/figures/, and return the paths that a reader should open first."""
    # Matplotlib and Jinja are slow to import, and the closing table needs neither.
    from .page.render import render_page
    from .plots.canvas import drawing
    from .plots.catalogue import drawn, file_prefixes
    from .plots.pictures import pictures

    location, options = locate(out, storage_options), Options.of(options)
    comparison = Comparison(open_runs(out, storage_options), options)
    check_report_place(location)
    solutions = {problem: pictures(comparison, problem, out, storage_options) for problem in comparison.problems}
    folder = FigureFolder(location, file_prefixes(comparison).values())
    saved: dict[str | None, dict[str, str]] = {}
    with drawing():
        for problem, kind, wanted, canvas in drawn(comparison, solutions, _ENOUGH_FIGURES):
            name = folder.free_name(wanted)
            for extension in FIGURE_TYPES:
                folder.write(name, extension, canvas.render(extension, signature(name)))
            saved.setdefault(problem, {})[kind] = f"figures/{name}"

    def traceback_of(run: str) -> str:
        try:
            return open_run(out, run, storage_options).traceback
        except StoreError:
            return ""

    page = render_page(comparison, str(location).rpartition("/")[2].strip("."), solutions, saved, traceback_of)
    location.write(PAGE, page)
    folder.remove_stale()
    convergence = [stems["convergence"] + ".png" for stems in saved.values() if "convergence" in stems]
    return [location.name(key) for key in [PAGE, *(convergence if len(convergence) < 2 else ["figures"])]]


def figures(
    out: str | os.PathLike[str] | xr.Dataset, storage_options: Mapping[str, Any] | None = None, options: Given = None
) -> dict[str, "Figure"]:
    """Every figure of a study, by the name that its file has in a report. Nothing is written.

    `out` may also be the Dataset of `open_study`, which has no solutions to draw.
    """
    from .plots.canvas import drawing
    from .plots.catalogue import drawn
    from .plots.pictures import pictures

    options = Options.of(options)
    if isinstance(out, xr.Dataset):
        comparison, solutions = Comparison(out, options), {}
    else:
        folder = os.fspath(out)
        comparison = Comparison(open_runs(folder, storage_options), options)
        solutions = {problem: pictures(comparison, problem, folder, storage_options) for problem in comparison.problems}
    with drawing():
        return {name: canvas.figure for _, _, name, canvas in drawn(comparison, solutions)}
