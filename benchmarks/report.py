"""Open and report a study of 10,000 runs: python benchmarks/report.py [--shape tournament|grid|files]

The runs are made up, because only their number and shape matter here. Their traces are noisy and up to 100,000
iterations long, so they compress worse than real ones.
"""

import argparse
import hashlib
import itertools
import multiprocessing
import resource
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from pathlib import Path

import numpy as np

from saddlebench.storage.formats.run_store import RunRecord, write_run
from saddlebench.storage.locations import locate
from saddlebench.storage.studies.catalogue import rebuild_study
from saddlebench.storage.studies.variables import GRID, TOLERANCES

MAX_ITER = 100_000
SIZES = (100, 300, 1000, 3000)
NOISY_COLUMNS = ("objective", "primal_residual", "dual_residual", "tau", "sigma")
# The problems, sizes, seeds, solvers, policies, values of policy.ratio and files that each kind of study crosses.
SHAPES = {
    "tournament": (range(17), SIZES, range(3), range(5), range(10), [None], [None]),
    "grid": (range(7), SIZES, range(5), [0], range(8), np.logspace(-4, 4, 9).tolist(), [None]),
    "files": ([0], [1000], [0], [0], range(8), [None], range(1250)),
}


def made_up_run(
    order: int, problem: int, n: int, seed: int, solver: int, policy: int, ratio: float | None, file: int | None
) -> RunRecord:
    rng = np.random.default_rng(order)
    needed = int(30 * n**0.8 * rng.lognormal(np.sin(problem + 3 * solver + 7 * policy), 0.6))
    k = np.append(GRID[: np.searchsorted(GRID, min(needed, MAX_ITER))], min(needed, MAX_ITER))
    error = 10 ** (-6 * k / needed) * rng.lognormal(0, 0.2, len(k))
    trace = {"iteration": k, "error": error, "work": 2.0 * k + 40, "elapsed": (k + 20) * n * rng.lognormal(-16, 0.1)}
    trace |= {name: rng.lognormal(0, 0.5, len(k)) for name in NOISY_COLUMNS}
    first = np.searchsorted(-np.minimum.accumulate(error), -TOLERANCES)
    clocks = {"iterations": k, "matvecs": trace["work"], "seconds": trace["elapsed"]}
    reached = {name: np.append(clock, np.nan)[first] for name, clock in clocks.items()}
    config = {
        "solver": {"name": f"solver{solver}", "alpha": 0.5},
        "policy": {"name": f"policy{policy}", "safety": 0.99, "ratio": ratio},
        "problem": {"name": f"problem{problem}", "n": n, "mu": 0.1, "path": None if file is None else f"{file}.mps"},
        "stop": {"rule": "error", "tol": 1e-6, "max_iter": MAX_ITER},
        "seed": seed,
    }
    return RunRecord(
        run=hashlib.sha256(str(order).encode()).hexdigest()[:16],
        config=config,
        status="converged" if needed <= MAX_ITER else "max_iter",
        order=order,
        requested=1.0,
        iterations=int(k[-1]),
        matvecs=trace["work"][-1],
        seconds=trace["elapsed"][-1],
        final_error=error[-1],
        trace=trace,
        reached=reached | {"tolerance": TOLERANCES},
    )


def write_study(out: str, shape: str, runs: int) -> None:
    location = locate(out)
    grid = itertools.islice(itertools.product(*SHAPES[shape]), runs)
    with ThreadPoolExecutor(8) as pool:
        list(pool.map(lambda item: write_run(location, made_up_run(item[0], *item[1])), enumerate(grid)))
    rebuild_study(location)


def measure(out: str, runs: int) -> tuple[float, float, float, float]:
    """Seconds to open for the first time and again, seconds to report, and peak bytes."""
    from saddlebench.pipeline.report import write_report
    from saddlebench.storage import open_study

    start = time.perf_counter()
    open_study(out)
    warm = time.perf_counter()
    count = open_study(out).sizes["run"]
    opened = time.perf_counter()
    write_report(out)
    reported = time.perf_counter()
    if count != runs:
        raise RuntimeError(f"the study has {count} runs, not {runs}")
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024)
    return warm - start, opened - warm, reported - opened, peak


def in_new_process(function, *arguments):
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as process:
        return process.submit(function, *arguments).result()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--out", help="keep the study in this folder, and use it again if it is there")
    parser.add_argument("--shape", choices=SHAPES, default="tournament", help="50 methods, a parameter grid, or files")
    parser.add_argument("--runs", type=int, default=10_000, help="at most 10,000")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        out = options.out or scratch
        if not Path(out, "study.zarr").exists():
            in_new_process(write_study, out, options.shape, options.runs)
        first, opening, reporting, peak = in_new_process(measure, out, options.runs)
        size = Path(out, "report.html").stat().st_size
    print(f"| Study of {options.runs:,} runs | Measured | Target | Measured / target |\n| --- | ---: | ---: | ---: |")
    for name, value, target, unit in [
        ("`open_study`, first call, in which xarray imports Dask", first, 1, "s"),
        ("`open_study`", opening, 1, "s"),
        ("Report with its figures", reporting, 60, "s"),
        ("Peak memory", peak / 1e9, 2, "GB"),
        ("report.html", size / 1e6, 20, "MB"),
    ]:
        print(f"| {name} | {value:.3g} {unit} | under {target} {unit} | {value / target:.2f} |")


if __name__ == "__main__":
    main()
