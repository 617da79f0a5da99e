"""The report as one HTML file that needs nothing beside it."""

import base64
import hashlib
import json
from collections.abc import Mapping, Sequence
from importlib.resources import files
from typing import Any

import jinja2
import pandas as pd

from ...analysis._costs import MEASURES, certified
from ..data.cells import CASE
from ..data.comparison import Comparison
from ..data.loading import sweep_records
from ..data.style import nth_style
from ..formats import case_text, counted, listed, status_text
from ..plots.pictures import Picture, ReadRun, Scatter, data_url
from ..tables.benchmark import means_by_size_table
from ..tables.layouts import instances_table, robustness_table, tuning_table, wins_table
from ..tables.published import paper_tables
from ..tables.table import Table
from ..text.findings import findings
from ..text.notices import notices, timing_caveat
from ..text.tuning import tuning_notices
from .payload import numbers, payload
from .traces import pack_traces, packed

_SCRIPTS = ("format", "traces", "scale", "chart", "table", "study", "study-charts", "study-tables", "page")
_MOST_COLUMNS = 12
_MOST_TROUBLES = 40
_MOST_TRACEBACKS = 10
_MOST_PICTURE_BYTES = 3_000_000


def render_page(
    comparison: Comparison,
    name: str,
    pictures: Mapping[str, Sequence[Picture]],
    saved: Mapping[str | None, Mapping[str, str]],
    read_run: ReadRun,
) -> bytes:
    """Return the page. `saved` gives the path of each figure without its extension, by problem and kind."""
    assets = files(__package__) / "assets"
    script = "\n".join((assets / f"{part}.js").read_text("utf-8") for part in _SCRIPTS)
    traces, values = pack_traces(comparison)
    data: dict[str, Any] = {**payload(comparison), "traces": traces}
    shown = _picture_data(pictures)
    for problem in data["problems"]:
        problem["pictures"] = shown.get(problem["name"], [])
    sweeps = sweep_records(comparison.study)
    studies = {sweep["study"]: sweep.get("description") for sweep in sweeps if sweep.get("study")}
    environment = jinja2.Environment(
        autoescape=True, trim_blocks=True, lstrip_blocks=True, undefined=jinja2.StrictUndefined
    )
    page = environment.from_string((assets / "report.html.j2").read_text("utf-8")).render(
        title=listed(studies) if studies else f"Study {name}",
        description=" ".join(filter(None, studies.values())),
        extent=_extent(comparison),
        noun=comparison.noun,
        damaged=list(comparison.study.attrs.get("damaged", ())),
        notices=[notice for notice in [*notices(comparison), timing_caveat(comparison)] if notice],
        findings=findings(comparison),
        measure=comparison.measure,
        curve=comparison.curve,
        tables=_tables(comparison),
        tuning=tuning_notices(comparison),
        tuning_table=tuning_table(comparison) if comparison.scope.choices else None,
        problems={problem: findings(comparison, problem) for problem in comparison.problems},
        papers=paper_tables(comparison),
        troubles=_unconverged(comparison, read_run),
        most_troubles=_MOST_TROUBLES,
        sweeps={sweep.get("command", ""): sweep for sweep in sweeps},
        saved=saved,
        css=(assets / "report.css").read_text("utf-8"),
        script=script,
        script_hash=base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
        data=packed(json.dumps(data, separators=(",", ":"), allow_nan=False).encode()),
        traces=values,
    )
    return page.encode("utf-8", "replace")


def _extent(comparison: Comparison) -> str:
    frame = comparison.frame
    ran, generated = frame[comparison.ran], frame["problem_path"] == ""
    families, methods = ran["family"].nunique(), ran["method"].nunique()
    variants = f" in {methods} variants" * (methods > families)
    counts = {"problem": len(comparison.problems), "file": frame["problem_path"][~generated].nunique()}
    counts |= {"size": frame["problem_n"][generated].nunique(), "seed": frame["seed"].nunique()}
    parts = [counted(families, comparison.noun) + variants, *(counted(n, noun) for noun, n in counts.items() if n)]
    tuning = f"; {len(comparison.trials.frame):,} more for tuning" if comparison.trials else ""
    return f"{', '.join(parts)}. Runs: {status_text(frame['status'])}{tuning}."


def _tables(comparison: Comparison) -> dict[str, dict[str, Table]]:
    """Return the page's tables by heading and measure."""
    shown, count = comparison.featured(most=_MOST_COLUMNS), len(comparison.participants())
    some = f", for the baseline and the best ({len(shown)} of {count})" * (len(shown) < count)
    lines = [sweep for sweep in comparison.sweeps if sweep.own]
    measures = [measure for measure in MEASURES if comparison.measured(shown, measure)]
    tables = {}
    if len(shown) > 1 and comparison["seconds"].instances() > 1:
        tables["Wins and losses" + some] = {measure: wins_table(comparison, measure, shown) for measure in measures}
    if shown and len(comparison.cells.drop_duplicates(CASE)) > 1:
        means = {measure: means_by_size_table(comparison, measure, shown) for measure in measures}
        if any(table.rows for table in means.values()):
            tables["Solved counts and shifted geometric means" + some] = means
        tables["Instances" + some] = {measure: instances_table(comparison, measure, shown) for measure in measures}
    if lines:
        tables["Robustness"] = {measure: robustness_table(comparison, measure, lines) for measure in MEASURES}
    for by_measure in tables.values():
        for measure, table in by_measure.items():
            table.legend = f"{table.legend} {comparison.differences(measure)}".strip()
    return tables


def _picture_data(pictures: Mapping[str, Sequence[Picture]]) -> dict[str, list[dict[str, Any]]]:
    """Take every problem's first picture, then every second, and so on until the page has no more room."""
    ranked = [(rank, problem) for problem, own in pictures.items() for rank in range(len(own))]
    shown: dict[str, list[dict[str, Any]]] = {}
    room = _MOST_PICTURE_BYTES
    for rank, problem in sorted(ranked, key=lambda pair: pair[0]):
        picture = pictures[problem][rank]
        panels = [{"title": title, **_panel_data(panel)} for title, panel in picture.panels.items()]
        room -= len(json.dumps(panels))
        if room < 0:
            break
        shown.setdefault(problem, []).append({"caption": picture.caption, "panels": panels})
    return shown


def _panel_data(panel: Any) -> dict[str, Any]:
    if not isinstance(panel, Scatter):
        return {"image": data_url(panel)}
    layers: list[dict] = [{"name": name, "x": x.tolist(), "y": numbers(y)} for name, (x, y) in panel.layers.items()]
    for depth, layer in enumerate(reversed(layers)):
        layer |= {"style": nth_style(depth)._replace(dashes=(), marker="o")._asdict(), "hollow": depth > 0}
    return {"x": panel.x_label, "y": panel.y_label, "length": panel.length, "layers": layers}


def _unconverged(comparison: Comparison, read_run: ReadRun) -> list[dict[str, Any]]:
    """Group the unconverged runs by status and by message, ignoring its names and numbers. Failures come first."""
    frame = comparison.frame
    missed = frame[(frame["status"] != "converged") & ~certified(comparison.study)]
    unnamed = [run.message.replace(run.problem, "") for run in missed.itertuples()]
    pattern = pd.Series(unnamed, missed.index, object).str.replace(r"\d[\d.,]*(e[-+]?\d+)?", "#", regex=True)
    urgency = missed["status"].map({"failed": 0, "diverged": 1, "skipped": 3}).fillna(2)
    troubles: list[dict[str, Any]] = []
    for _, runs in missed.groupby([urgency, missed["status"], pattern]):
        first: pd.Series = runs.iloc[0]
        case = case_text(first["setting"], first["problem_n"])
        stored = read_run(first["run"]) if first["status"] == "failed" and len(troubles) < _MOST_TRACEBACKS else None
        troubles.append(
            {
                "status": first["status"],
                "count": len(runs),
                "who": f"{listed(runs['method'].unique())} on {listed(runs['problem'].unique())}",
                "example": f"{first['method']}, {first['problem']}, {case}, seed {first['seed']}",
                "alike": runs["message"].nunique() == 1,
                "message": first["message"],
                "traceback": stored.traceback if stored else "",
            }
        )
    return troubles
