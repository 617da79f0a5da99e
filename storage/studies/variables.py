"""Build the variables of a study's dataset from summaries of its runs."""

import json
import math
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import UTC, datetime
from typing import Any

import numpy as np

from ..formats.run_store import MEASURES, RunStore, variable_name
from ..formats.zarr_format import Variable, restore_numbers, strings, to_json

METRICS = ("objective", "error", "primal_residual", "dual_residual", "tau", "sigma", "elapsed", "work")
TOLERANCES = np.array([float(f"1e-{power}") for power in range(16)])
_TEXTS = ("status", "message", "instance", "input_digest")
_PARTS = ("solver", "policy", "problem")
_PART_PREFIXES = tuple(f"{part}_" for part in _PARTS)
ORIGIN = (*(f"{part}_version" for part in _PARTS), "created", "host", "cpu", "path", "reductions")
"""The variables that tell which code made a run, when, where and how."""
_NUMBERS = ("seconds", "wall_seconds", "matvecs", "final_objective", "final_error")
_REACHED = tuple(f"{measure}_to" for measure in MEASURES)
_OTHERS = ("run", "iteration", "tolerance", "index", "iterations", "superseded", "lineage", "requested")
_RESERVED_NAMES = {*_OTHERS, *_TEXTS, *ORIGIN, *_NUMBERS, *_REACHED}
_CONFIG_ROOTS = {"solver", "policy", "problem", "seed", "rescale", "kernel", "threads", "stop", "trace", "read"}
_FIXED_COLUMNS = ("solver", "policy", "problem", "seed", "problem_n", "problem_path")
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
    """The curves of one run, sampled on the grids that all runs share."""

    metrics: tuple[str, ...]
    trace: np.ndarray
    """Indexed by metric and position in GRID."""
    reached: dict[str, np.ndarray]
    """The first passages below each of TOLERANCES, by the name of their variable."""


@dataclass(slots=True)
class Row:
    """One run of a study. `curves` holds its curves, or the variables of a stored study and its position in them."""

    run: str
    summary: str
    curves: Curves | tuple[Mapping[str, Variable], int]


def summarise(store: RunStore) -> tuple[str, Curves]:
    """Return what a study keeps of a run: its scalars as JSON, and its curves on the shared grids."""
    attributes = store.attributes
    trace = store.columns("trace", "iteration", "metric")
    iterations = trace.pop("iteration", GRID[:0])
    positions = np.searchsorted(GRID, iterations)
    on_grid = GRID[positions] == iterations
    length = int(positions[on_grid].max(initial=-1)) + 1
    sampled = np.full((len(trace), length), np.nan)
    if trace:
        sampled[:, positions[on_grid]] = np.array(list(trace.values()))[:, on_grid]

    quantities = store.array("quantity").tolist() if "quantity" in store.names else []
    config = dict(_flatten(attributes["config"]))
    if attributes["n"] is not None:
        config["problem_n"] = attributes["n"]
    elif config.get("problem_path"):
        # The file was never read, and the config's n says nothing about it.
        config["problem_n"] = None
    summary: dict[str, Any] = {name: str(attributes[name]) for name in (*_TEXTS, "host", "cpu", "path", "reductions")}
    summary |= {name: float(attributes[name]) for name in _NUMBERS}
    summary |= {f"{part}_version": str(attributes["code"].get(part, "")) for part in _PARTS}
    if "metric" in attributes["code"]:
        summary["metric_version"] = str(attributes["code"]["metric"])
    summary["created"] = datetime.fromtimestamp(attributes["finished"], UTC).strftime("%Y-%m-%dT%H:%M:%SZ")
    summary |= {"iterations": int(attributes["iterations"]), "config": config, "metrics": list(trace), "rows": length}
    if quantities:
        summary["quantities"] = quantities
        summary["final"] = {name: float(trace[name][-1]) for name in quantities if name in trace}
    return to_json(summary), Curves(tuple(trace), sampled, _passages(store, quantities))


def _passage_variables(quantity: str) -> list[str]:
    return [f"{name}_{quantity}" for name in _REACHED]


def _passages(store: RunStore, quantities: Sequence[str]) -> dict[str, np.ndarray]:
    """Return the cost of reaching each of TOLERANCES, in `error` and in the run's other quantities."""
    if "reached" not in store.names:
        return {}
    powers = np.rint(-np.log10(store.array("tolerance"))).astype(int)
    known = (powers >= 0) & (powers < len(TOLERANCES))
    names = [*_REACHED, *(name for quantity in quantities for name in _passage_variables(quantity))]
    stored = np.hstack([store.array("reached"), *(store.array("reached_by") if quantities else ())])
    table = np.full((len(names), len(TOLERANCES)), np.nan)
    table[:, powers[known]] = stored[known].T
    return dict(zip(names, table, strict=True))


def assemble(rows: Sequence[Row]) -> tuple[dict[str, Variable], list[str]]:
    """Return the study's variables, and the names of those that hold config keys."""
    summaries = [json.loads(row.summary) for row in rows]
    config = _config_columns([summary["config"] for summary in summaries])
    columns = {"run": strings(row.run for row in rows)} | config
    columns |= {name: strings(summary[name] for summary in summaries) for name in _TEXTS}
    columns |= {name: strings(summary.get(name, "") for summary in summaries) for name in ORIGIN}
    if any("metric_version" in summary for summary in summaries):
        columns["metric_version"] = strings(summary.get("metric_version", "") for summary in summaries)
    columns["iterations"] = np.array([summary["iterations"] for summary in summaries], np.int64)
    columns |= {name: np.array([float(summary[name]) for summary in summaries]) for name in _NUMBERS}
    finals = [summary.get("final", {}) for summary in summaries]
    for name in sorted({name for final in finals for name in final}):
        columns[f"final_{name}"] = np.array([float(final.get(name, math.nan)) for final in finals])
    variables: dict[str, Variable] = {name: (("run",), values) for name, values in columns.items()}

    # NetCDF 3 has no empty dimensions, which a study of failed runs would have.
    length = max((summary["rows"] or 1 for summary in summaries), default=0)
    variables["iteration"] = ("iteration",), GRID[:length].copy()
    variables["tolerance"] = ("tolerance",), TOLERANCES.copy()
    metrics = dict.fromkeys([*METRICS, *sorted({name for summary in summaries for name in summary["metrics"]})])
    for name in metrics:
        variables[_metric_variable(name)] = ("run", "iteration"), np.full((len(rows), length), np.nan)
    quantities = sorted({name for summary in summaries for name in summary.get("quantities", ())})
    for name in [*_REACHED, *(name for quantity in quantities for name in _passage_variables(quantity))]:
        variables[name] = ("run", "tolerance"), np.full((len(rows), len(TOLERANCES)), np.nan)
    _fill_curves(variables, rows)
    return variables, list(config)


def _fill_curves(variables: Mapping[str, Variable], rows: Sequence[Row]) -> None:
    earlier: dict[int, tuple[Mapping[str, Variable], list[int], list[int]]] = {}
    for position, row in enumerate(rows):
        if isinstance(row.curves, Curves):
            for name, values in zip(row.curves.metrics, row.curves.trace, strict=True):
                variables[_metric_variable(name)][1][position, : len(values)] = values
            for name, values in row.curves.reached.items():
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
    """Return the variable name of a trace column, with a prefix if it could clash with a per-run variable."""
    clashes = name in _RESERVED_NAMES or name.partition("_")[0] in _CONFIG_ROOTS
    return f"traced_{name}" if clashes else name


def _flatten(config: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for key, value in config.items():
        if isinstance(value, dict):
            yield from _flatten(value, f"{prefix}{key}_")
        elif key == "name" and prefix in _PART_PREFIXES:
            yield prefix[:-1], str(value)
        elif key == "_target_":
            # The solver, policy and problem are already identified by their `name`.
            if prefix not in _PART_PREFIXES:
                yield f"{prefix}target", value
        else:
            yield prefix + key, json.dumps(value) if isinstance(value, bool | list) else value


def _config_columns(configs: Sequence[Mapping[str, Any]]) -> dict[str, np.ndarray]:
    columns: dict[str, list[Any]] = defaultdict(lambda: [None] * len(configs))
    columns.update({name: [None] * len(configs) for name in _FIXED_COLUMNS})
    for position, config in enumerate(configs):
        for name, value in config.items():
            columns[name][position] = value
    for name in _ADDED_KEYS.keys() & columns.keys():
        columns[name] = [config.get(name, _ADDED_KEYS[name]) for config in configs]
    names = [*_FIXED_COLUMNS, *sorted(columns.keys() - set(_FIXED_COLUMNS))]
    return {_config_variable(name): _column(name, columns[name]) for name in names}


def _config_variable(name: str) -> str:
    name = variable_name(name)
    return f"config_{name}" if name in _RESERVED_NAMES or name in METRICS else name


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
