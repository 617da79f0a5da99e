"""Writing a study's report and figures into its folder."""

import re
from collections.abc import Iterable, Mapping
from typing import Any

from ...storage import StoreError, open_run
from ...storage.location import locate
from ._comparison import Comparison
from ._options import Given
from ._source import open_runs


def write_report(out: str, storage_options: Mapping[str, Any] | None = None, options: Given = None) -> list[str]:
    """Write OUT/report.html and OUT/figures/, and return the paths that a reader should open first."""
    # Matplotlib and Jinja are slow to import, and the closing table needs neither.
    from ._canvas import drawing
    from ._figures import figures
    from ._page import render_page
    from ._pictures import pictures

    location = locate(out, storage_options)
    comparison = Comparison(open_runs(out, storage_options), options)
    solutions = {problem: pictures(comparison, problem, out, storage_options) for problem in comparison.problems}
    prefixes = _file_prefixes(comparison.problems)
    saved: dict[str | None, dict[str, str]] = {}
    with drawing():
        for problem, kind, canvas in figures(comparison, solutions):
            stem = "figures/" + (kind if problem is None else f"{prefixes[problem]}-{kind}")
            for extension in ("png", "pdf"):
                location.write(f"{stem}.{extension}", canvas.render(extension))
            saved.setdefault(problem, {})[kind] = stem

    def traceback_of(run: str) -> str:
        try:
            return open_run(out, run, storage_options).traceback
        except StoreError:
            return ""

    name = str(location).rpartition("/")[2].strip(".")
    location.write("report.html", render_page(comparison, name, solutions, saved, traceback_of))
    convergence = [stems["convergence"] + ".png" for stems in saved.values() if "convergence" in stems]
    return [location.name(key) for key in ["report.html", *(convergence if len(convergence) < 2 else ["figures"])]]


def _file_prefixes(problems: Iterable[str]) -> dict[str, str]:
    """Users name their own problems, and no name may reach outside the folder or overwrite another's figure."""
    prefixes: dict[str, str] = {}
    for problem in problems:
        prefix = re.sub(r"[^a-z0-9]+", "_", problem.lower())[:60]
        while prefix in prefixes.values():
            prefix += "_"
        prefixes[problem] = prefix
    return prefixes
