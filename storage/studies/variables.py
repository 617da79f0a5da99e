"""The variables of a study, put together from the summaries of its runs."""

import json
import math
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import UTC, datetime
from typing import Any

import numpy as np

from ..formats.run_store import MEASURES, Archive, variable_name
from ..formats.zarr_format import Variable, restore_numbers, strings, to_json

METRICS = ("objective", "error", "primal_residual", "dual_residual", "tau", "sigma", "elapsed", "work")
TOLERANCES = np.array([float(f"1e-{power}") for power in range(16)])
_TEXTS = ("status", "message", "instance", "input_digest")
_PARTS = ("solver", "policy", "problem")
ORIGIN = (*(f"{part}_version" for part in _PARTS), "created", "host", "cpu", "path")
"""Which code made a run, when and where."""
_NUMBERS = ("seconds", "wall_seconds", "matvecs", "final_objective", "final_error")
_REACHED = tuple(f"{measure}_to" for measure in MEASURES)
_OTHERS = ("run", "iteration", "tolerance", "index", "iterations", "superseded", "lineage", "requested")
_TAKEN = {*_OTHERS, *_TEXTS, *ORIGIN, *_NUMBERS, *_REACHED}
_CONFIG_ROOTS = {"solver", "policy", "problem", "seed", "rescale", "kernel", "threads", "stop", "trace", "read"}
_ALWAYS = ("solver", "policy", "problem", "seed", "problem_n", "problem_path")
_ADDED_KEYS = {"stop_atol": 0.0}
"""Keys that earlier releases did not store, with the value that their runs had in effect."""


def _grid() -> np.ndarray:
    points = list(range(33))
    while points[-1] < 2**56:
        points.append((21 * points[-1] + 19) // 20)
    return np.array(points, np.int64)


GRID = _grid()
"""The iterations that all runs sample: each of the first 32, then 5% apart."""


@dataclass(slots=True)
class Curves:
    """A new run's rows of the two-dimensional variables."""

    metrics: tuple[str, ...]
    trace: np.ndarray
    """(metric, position on the grid)."""
    reached: np.ndarray
    """(measure, tolerance)."""


@dataclass(slots=True)
class Row:
    """A run in a table. Its curves are at hand, or at a position in the variables of an earlier table."""

    run: str
    summary: str
    curves: Curves | tuple[Mapping[str, Variable], int]


def summarise(archive: Archive) -> tuple[str, Curves]:
    """What a study keeps of a run: its scalars as JSON, and its curves on the shared grids."""
    attributes = archive.attributes
    trace = archive.columns("trace", "iteration", "metric")
    iterations = trace.pop("iteration", GRID[:0])
    positions = np.searchsorted(GRID, iterations)
    on_grid = GRID[positions] == iterations
    length = int(positions[on_grid].max(initial=-1)) + 1
    sampled = np.full((len(trace), length), np.nan)
    if trace:
        sampled[:, positions[on_grid]] = np.array(list(trace.values()))[:, on_grid]

    reached = np.full((len(MEASURES), len(TOLERANCES)), np.nan)
    if "reached" in archive.names:
        powers = np.rint(-np.log10(archive.array("tolerance"))).astype(int)
        known = (powers >= 0) & (powers < len(TOLERANCES))
        reached[:, powers[known]] = archive.array("reached")[known].T

    config = dict(_flatten(attributes["config"]))
    if attributes["n"] is not None:
        config["problem_n"] = attributes["n"]
    elif config.get("problem_path"):
        # The file was never read, and the config's n says nothing about it.
        config["problem_n"] = None
    summary: dict[str, Any] = {name: str(attributes[name]) for name in _TEXTS}
    summary |= {name: float(attributes[name]) for name in _NUMBERS} | _origin(attributes)
    summary |= {"iterations": int(attributes["iterations"]), "config": config, "metrics": list(trace), "rows": length}
    return to_json(summary), Curves(tuple(trace), sampled, reached)


def _origin(attributes: Mapping[str, Any]) -> dict[str, str]:
    origin = {f"{part}_version": str(attributes["code"].get(part, "")) for part in _PARTS}
    origin["created"] = datetime.fromtimestamp(attributes["finished"], UTC).strftime("%Y-%m-%dT%H:%M:%SZ")
    return origin | {name: str(attributes[name]) for name in ("host", "cpu", "path")}


def assemble(rows: Sequence[Row]) -> tuple[dict[str, Variable], list[str]]:
    """The study's variables, and the names of those that are config keys."""
    summaries = [json.loads(row.summary) for row in rows]
    config = _config_columns([summary["config"] for summary in summaries])
    columns = {"run": strings(row.run for row in rows)} | config
    columns |= {name: strings(summary[name] for summary in summaries) for name in _TEXTS}
    columns |= {name: strings(summary.get(name, "") for summary in summaries) for name in ORIGIN}
    columns["iterations"] = np.array([summary["iterations"] for summary in summaries], np.int64)
    columns |= {name: np.array([float(summary[name]) for summary in summaries]) for name in _NUMBERS}
    variables: dict[str, Variable] = {name: (("run",), values) for name, values in columns.items()}

    # NetCDF 3 has no empty dimensions, which a study of failed runs would have.
    length = max((summary["rows"] or 1 for summary in summaries), default=0)
    variables["iteration"] = ("iteration",), GRID[:length].copy()
    variables["tolerance"] = ("tolerance",), TOLERANCES.copy()
    metrics = dict.fromkeys([*METRICS, *sorted({name for summary in summaries for name in summary["metrics"]})])
    for name in metrics:
        variables[_metric_variable(name)] = ("run", "iteration"), np.full((len(rows), length), np.nan)
    for name in _REACHED:
        variables[name] = ("run", "tolerance"), np.full((len(rows), len(TOLERANCES)), np.nan)
    _fill_curves(variables, rows)
    return variables, list(config)


def _fill_curves(variables: Mapping[str, Variable], rows: Sequence[Row]) -> None:
    earlier: dict[int, tuple[Mapping[str, Variable], list[int], list[int]]] = {}
    for position, row in enumerate(rows):
        if isinstance(row.curves, Curves):
            for name, values in zip(row.curves.metrics, row.curves.trace, strict=True):
                variables[_metric_variable(name)][1][position, : len(values)] = values
            for name, values in zip(_REACHED, row.curves.reached, strict=True):
                variables[name][1][position] = values
        else:
            table, source = row.curves
            _, targets, sources = earlier.setdefault(id(table), (table, [], []))
            targets.append(position)
            sources.append(source)
    for table, targets, sources in earlier.values():
        for name, (_, values) in variables.items():
            if values.ndim == 2 and name in table:
                old = table[name][1][:, : values.shape[1]]
                values[targets, : old.shape[1]] = old[sources]


def _metric_variable(name: str) -> str:
    """A user's column must not take the place of a per-run variable."""
    clashes = name in _TAKEN or name.partition("_")[0] in _CONFIG_ROOTS
    return f"traced_{name}" if clashes else name


def _flatten(config: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for key, value in config.items():
        if isinstance(value, dict):
            yield from _flatten(value, f"{prefix}{key}_")
        elif key == "name" and prefix in ("solver_", "policy_", "problem_"):
            yield prefix[:-1], str(value)
        elif key == "_target_":
            # A component's own class goes by its name.
            if prefix not in ("solver_", "policy_", "problem_"):
                yield f"{prefix}target", value
        else:
            yield prefix + key, json.dumps(value) if isinstance(value, bool | list) else value


def _config_columns(configs: Sequence[Mapping[str, Any]]) -> dict[str, np.ndarray]:
    columns: dict[str, list[Any]] = defaultdict(lambda: [None] * len(configs))
    columns.update({name: [None] * len(configs) for name in _ALWAYS})
    for position, config in enumerate(configs):
        for name, value in config.items():
            columns[name][position] = value
    for name in _ADDED_KEYS.keys() & columns.keys():
        columns[name] = [config.get(name, _ADDED_KEYS[name]) for config in configs]
    names = [*_ALWAYS, *sorted(columns.keys() - set(_ALWAYS))]
    return {_config_variable(name): _column(name, columns[name]) for name in names}


def _config_variable(name: str) -> str:
    name = variable_name(name)
    return f"config_{name}" if name in _TAKEN or name in METRICS else name


def _column(name: str, values: list[Any]) -> np.ndarray:
    if name == "seed":
        return np.array([value or 0 for value in values], np.int64)
    distinct = {value: restore_numbers(value) for value in set(values)}
    is_text = name in ("solver", "policy", "problem", "problem_path") or name.startswith("read_")
    if is_text or any(isinstance(value, str) for value in distinct.values()):
        texts = {value: _text(value) for value in distinct}
        return strings(texts[value] for value in values)
    distinct[None] = math.nan
    return np.array([distinct[value] for value in values], float)


def _text(value: Any) -> str:
    return "" if value is None else repr(value).removesuffix(".0") if isinstance(value, float) else str(value)
