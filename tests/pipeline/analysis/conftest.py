import hashlib
import json

import numpy as np
import pytest

from saddlebench.storage import open_study
from saddlebench.storage.formats.run_store import RunRecord, write_run
from saddlebench.storage.locations import locate
from saddlebench.storage.studies.catalogue import record_sweep
from saddlebench.storage.studies.variables import GRID, TOLERANCES


def _digest(value):
    return hashlib.sha256(json.dumps(value, sort_keys=True).encode()).hexdigest()[:16]


def _record(
    order, policy="classic", iterations=10, status="converged", *, error=None, columns=None, stored=None, **keys
):
    """A run with two matvecs and a millisecond an iteration. `error` and `columns` are functions of the iteration.

    The key `pilot` adds the work of so many further iterations.
    """
    pilot = keys.pop("pilot", 0)
    keys = (
        {"solver": "pdhg", "policy": policy, "problem": "toy", "problem_n": 10, "stop_rule": "error"}
        | {"stop_tol": 1e-6}
        | keys
    )
    config = {"seed": keys.pop("seed", 0)} | ({"rescale": keys.pop("rescale")} if "rescale" in keys else {})
    for key, value in keys.items():
        group, _, name = key.partition("_")
        config.setdefault(group, {})[name or "name"] = value
    stored = stored or {}
    instance = _digest([config["problem"] | {"path": stored.get("input_digest")}, config["seed"]])
    identity = {"run": _digest([config, order]), "config": config, "status": status, "instance": instance}
    identity |= {"order": order, "requested": 1.0 + order}
    if status in ("failed", "skipped"):
        return RunRecord(**identity | stored)
    k = np.append(GRID[iterations > GRID], iterations)
    errors = np.asarray(error(k) if error else 10.0 ** (-6 * k / max(iterations, 1)), dtype=float)
    trace = {
        "iteration": k,
        "error": errors,
        "work": 2.0 * (k + pilot),
        "elapsed": k / 1000,
        "tau": np.full(len(k), 0.5),
    }
    trace |= {name: column(k) for name, column in (columns or {}).items()}
    first = np.array([k[errors <= tol][0] if (errors <= tol).any() else np.nan for tol in TOLERANCES])
    reached = {"tolerance": TOLERANCES, "iterations": first, "matvecs": 2 * (first + pilot), "seconds": first / 1000}
    costs = {"iterations": iterations, "matvecs": 2.0 * (iterations + pilot), "seconds": iterations / 1000}
    return RunRecord(**identity | costs | stored, final_error=errors[-1], trace=trace, reached=reached)


@pytest.fixture(scope="session")
def store(tmp_path_factory):
    """Write runs, each a dict of `_record`'s arguments, to real run stores, and return the study's folder."""

    def write(runs, sweep=None):
        out = tmp_path_factory.mktemp("study")
        for order, run in enumerate(runs):
            write_run(locate(out), _record(order, **run))
        if sweep:
            record_sweep(locate(out), sweep)
        return out

    return write


@pytest.fixture(scope="session")
def seeds():
    """One run a seed. A cost is a number of iterations, or a status with the iterations spent."""

    def runs(policy, costs, **keys):
        outcomes = [cost if isinstance(cost, tuple) else ("converged", cost) for cost in costs]
        return [
            {"policy": policy, "seed": seed, "status": status, "iterations": iterations, **keys}
            for seed, (status, iterations) in enumerate(outcomes)
        ]

    return runs


@pytest.fixture(scope="session")
def study_of(store):
    return lambda *groups: open_study(store([run for group in groups for run in group]))
