"""HEAD beside an earlier commit, each freshly installed: the quick start, cold and warm, and the cost of an iteration.

The two take turns, each in a process of its own, and the median counts. Run it in a clone.
"""

import argparse
import json
import os
import subprocess
import sys
import tempfile
import time
from functools import partial
from pathlib import Path

import numpy as np
from _timing import medians

# The problem's class, its size, the solver, the policy and the iterations.
CASES = [
    ("ROF", 512, "pdhg", "classic", 500),
    ("ROF", 512, "pdhg", "balance", 300),
    ("TVL1", 512, "pdhg", "classic", 500),
    ("Potts", 512, "pdhg", "classic", 150),
    ("CompressedSensing", 256, "pdhg", "classic", 100),
    ("CompressedSensing", 810, "pdhg", "classic", 20),
    ("Assignment", 1000, "pdhg", "classic", 8000),
    ("LP", 2000, "halpern", None, 5000),
    ("LP", 20_000, "halpern", None, 1000),
    ("LP", 200_000, "halpern", None, 300),
    ("ROF", 256, "pure_cd", "classic", 50),
]


def iterations() -> list[float]:
    """Seconds for one, from whole calls with their trace."""
    from saddlebench.solvers import problems, solve

    found = []
    for name, n, solver, policy, count in CASES:
        run = partial(solve, getattr(problems, name).instance(n), solver, policy, tol=0)
        run(max_iter=12)
        found.append(medians(partial(run, max_iter=count), rounds=1)[0] / count)
    return found


def installed(commit: str, folder: Path) -> dict[str, str]:
    """The environment that finds it."""
    source, site = folder / "source.tar", folder / "site"
    folder.mkdir()
    subprocess.run(["git", "archive", "-o", source, commit], cwd=Path(__file__).parents[1], check=True)
    pip = [sys.executable, "-m", "pip", "install", "--no-deps", "--target", site, source]
    subprocess.run(pip, check=True, capture_output=True)
    return os.environ | {"PYTHONPATH": str(site), "OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}


def quick_start(environment: dict[str, str]) -> float:
    with tempfile.TemporaryDirectory() as folder:
        command, began = [Path(environment["PYTHONPATH"], "bin", "saddlebench"), "study=quickstart"], time.monotonic()
        subprocess.run(command, cwd=folder, env=environment, check=True, capture_output=True)
        return time.monotonic() - began


def measured(environment: dict[str, str], cache: Path) -> list[float]:
    starts = [quick_start(environment | {"NUMBA_CACHE_DIR": str(cache)}) for _ in range(2)]
    return starts + json.loads(subprocess.check_output([sys.executable, __file__, "--here"], env=environment))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("commit", nargs="?", default="d4ae8a2", help="by default the first release")
    parser.add_argument("--rounds", type=int, default=3)
    parser.add_argument("--here", action="store_true", help="only print the iterations' seconds of what is installed")
    given = parser.parse_args()
    if given.here:
        print(json.dumps(iterations()))
        return
    with tempfile.TemporaryDirectory() as folder:
        both = [installed(commit, Path(folder, str(k))) for k, commit in enumerate((given.commit, "HEAD"))]
        rounds = [
            [measured(each, Path(folder, f"cache-{turn}-{k}")) for k, each in enumerate(both)]
            for turn in range(given.rounds)
        ]
    names = ["The quick start, compiling", "The quick start again"]
    names += [f"{name}, n = {n}, {solver}{f' with {policy}' if policy else ''}" for name, n, solver, policy, _ in CASES]
    print(f"| | {given.commit}, ms | HEAD | Ratio |\n| --- | ---: | ---: | ---: |")
    for name, before, now in zip(names, *1e3 * np.median(rounds, axis=0), strict=True):
        print(f"| {name} | {before:.4g} | {now:.4g} | {now / before:.2f} |")


if __name__ == "__main__":
    main()
