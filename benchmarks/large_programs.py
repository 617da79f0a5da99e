"""halpern on large linear programs, beside HiGHS's hipdlp and OR-Tools PDLP; and two threads beside one.

All run to a relative KKT error of 1e-6 without presolve, each peer in a process of its own. Times are CPU seconds, and
ours include building the problem from arrays, scaling, the trace and every check. Threads are timed by the wall clock.
"""

import argparse
import multiprocessing
import os
import time
import warnings
from concurrent.futures import ProcessPoolExecutor
from contextlib import nullcontext
from pathlib import Path
from statistics import geometric_mean

import numpy as np
from netlib import highs, pdlp, programs, warm_up
from threadpoolctl import threadpool_limits

from saddlebench.solvers import solve
from saddlebench.solvers.methods import Halpern
from saddlebench.solvers.problems import LP
from saddlebench.storage.readers import DataNotice

TOL, MAX_ITER = 1e-6, 10**9
LARGE = 300_000


def ours(data, limit, **options):
    start = time.process_time()
    limits = {"tol": TOL, "max_iter": MAX_ITER, "max_seconds": limit}
    result = solve(LP(**data), Halpern(**options), rule="relative_kkt", **limits)
    return time.process_time() - start, result.status == "converged", result


def compare(folder, limit, names):
    process = ProcessPoolExecutor(1, multiprocessing.get_context("spawn"))
    settings = {"solver": "hipdlp", "presolve": "off", "kkt_tolerance": TOL, "time_limit": limit}
    with process, pdlp(TOL, MAX_ITER, limit) if "pdlp" in names else nullcontext() as peer:
        others = {
            "presolve": lambda data: ours(data, limit, presolve=True),
            "uniform": lambda data: ours(data, limit, adapt_scaling=False),
            "hipdlp": lambda data: process.submit(highs, data, **settings).result(),
            "pdlp": peer,
            "simplex": lambda data: process.submit(highs, data, time_limit=limit).result(),
        }
        header = ["Program", "Nonzeros", "Iterations", "Objective's error", "Seconds, halpern", *names]
        print("|", " | ".join(header), "|\n" + "| --- " * len(header) + "|")
        table = []
        for name, data, optimum in programs(folder):
            runs = [ours(data, limit), *(others[each](data) for each in names)]
            table.append([min(run[0], limit) if run[1] else limit for run in runs])
            result, cells = runs[0][2], (f"{each:.2f}" if each < limit else "-" for each in table[-1])
            facts = (
                f"{name} | {data['A'].nnz:,} | {result.iterations:,} | {abs(result.objective / float(optimum) - 1):.0e}"
            )
            print(f"| {facts} | {' | '.join(cells)} |", flush=True)
    means = [geometric_mean(column) for column in np.transpose(table)]
    print(f"| Solved in {limit:g} s | | | |", " | ".join(map(str, (np.array(table) < limit).sum(axis=0))), "|")
    print(
        "| Time over halpern's, geometric mean | | | |", " | ".join(f"{each / means[0]:.1f}" for each in means), "|\n"
    )


def threads(folder):
    """The generated programs converge so soon that scaling takes most of the time, so they also run on."""
    cases = {f"generated, n = {n:,}": LP.instance(n) for n in (70_000, 200_000)}
    runs = [(name, problem, TOL, MAX_ITER) for name, problem in cases.items()]
    runs += [(f"{name}, run on", problem, 0.0, 1_000) for name, problem in cases.items()]
    if folder:
        runs += [(name, LP(**data), TOL, 5_000) for name, data, _ in programs(folder) if data["A"].nnz > LARGE]
    print("| Program | Nonzeros | Iterations | Seconds, one thread | Two | Speed-up | Same x |\n" + "| --- " * 7 + "|")
    for name, problem, tol, max_iter in runs:
        options = {"rule": "relative_kkt", "tol": tol, "max_iter": max_iter}
        turns = [[solve(problem, "halpern", threads=count, **options) for count in (1, 2)] for _ in range(3)]
        one, two = (sorted(each, key=lambda run: run.wall_seconds)[1] for each in zip(*turns, strict=True))
        times = f"{one.wall_seconds:.2f} | {two.wall_seconds:.2f} | {one.wall_seconds / two.wall_seconds:.2f}"
        facts = f"{name} | {problem.A.matrix().nnz:,} | {one.iterations:,}"
        print(f"| {facts} | {times} | {np.array_equal(one.x, two.x)} |", flush=True)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", nargs="?", choices=("peers", "threads"), help="both by default")
    parser.add_argument("--data", default=os.environ.get("SADDLEBENCH_DATA"), help="holds large-lp/")
    parser.add_argument("--limit", type=float, default=15.0, help="seconds, which an unsolved program is charged")
    parser.add_argument(
        "--beside",
        nargs="*",
        default=["hipdlp", "pdlp"],
        choices=("hipdlp", "pdlp", "simplex", "presolve", "uniform"),
        help="simplex is HiGHS's default; the last two are halpern with presolve, and without adapt_scaling",
    )
    options = parser.parse_args()
    warnings.simplefilter("ignore", DataNotice)
    folder = Path(options.data, "large-lp") if options.data else None
    if not (folder and folder.is_dir()):
        print("The programs of large-lp are skipped: give --data or set SADDLEBENCH_DATA.\n")
        folder = None
    warm_up()
    with threadpool_limits(1):
        if folder and options.part != "threads":
            compare(folder, options.limit, options.beside)
        if options.part != "peers":
            threads(folder)


if __name__ == "__main__":
    main()
