import numpy as np
import pytest

from saddlebench.storage.formats.run_store import RunRecord, write_run
from saddlebench.storage.locations import locate


@pytest.fixture
def put():
    """Store a made-up run whose error at iteration k is 1 / (k + 1)."""

    def put(out, run, last=40, policy=None, **changes):
        rows = np.arange(last + 1)
        config = {
            "solver": {"name": "pdhg", "_target_": "a.B"},
            "policy": policy or {"name": "classic", "safety": 0.99},
            "problem": {"name": "assignment", "n": 3, "path": None},
            "seed": 7,
            "kernel": True,
            "stop": {"tol": 1e-6, "max_seconds": None},
        }
        reached = {"tolerance": [1, 0.1, 0.01], "iterations": [1, 10, np.nan], "matvecs": [2, 20, np.nan]}
        fields = {
            "config": config,
            "status": "converged",
            "iterations": last,
            "x": np.eye(3),
            "y": np.ones(6),
            "trace": {"iteration": rows, "error": 1 / (rows + 1)},
            "reached": reached | {"seconds": [0.5, 5, np.nan]},
        }
        write_run(locate(out), RunRecord(run, **fields | changes))

    return put
