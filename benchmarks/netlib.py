"""halpern beside OR-Tools PDLP and HiGHS on Netlib, and the growth of time and memory with the nonzeros.

Peers are compared under stop.rule=relative_kkt, which is their own measure.
Netlib is timed in CPU seconds on one thread. Ours include building the problem from arrays, scaling, the trace and
every check.
"""

import argparse
import csv
import importlib.util
import json
import os
import subprocess
import sys
import tempfile
import time
import tracemalloc
import warnings
from contextlib import contextmanager
from pathlib import Path
from statistics import geometric_mean

import highspy
import numpy as np
import scipy.sparse
from threadpoolctl import threadpool_limits

from saddlebench.solvers import solve
from saddlebench.solvers.core.context import Context
from saddlebench.solvers.core.records import Need
from saddlebench.solvers.methods import PDHG, Halpern
from saddlebench.solvers.policies import Classic
from saddlebench.solvers.problems import LP
from saddlebench.solvers.run.stepper import Stepper
from saddlebench.storage.readers import DataNotice, read

TOL, MAX_ITER = 1e-8, 300_000


def median(run):
    """The middle one of one, three or five runs, within about a third of a second. A run returns its seconds first."""
    runs = [run()]
    while len(runs) < 5 and sum(each[0] for each in runs) < 0.3:
        runs += [run(), run()]
    return sorted(runs, key=lambda each: each[0])[len(runs) // 2]


def programs(folder):
    for row in csv.DictReader((folder / "optima.csv").read_text().splitlines()):
        yield row["name"], read("lp", next(folder.glob(f"{row['name']}.mps*"))), row["objective"]


def ours(data, rule="relative_kkt"):
    start = time.process_time()
    result = solve(LP(**data), "halpern", rule=rule, tol=TOL, max_iter=MAX_ITER)
    return time.process_time() - start, result


def highs(data, **options):
    """Seconds, and whether it solved the program."""
    solver, A = highspy.Highs(), data["A"]
    solver.silent()
    for name, value in (options | {"threads": 1}).items():
        if solver.setOptionValue(name, value) != highspy.HighsStatus.kOk:
            raise ValueError(f"this HiGHS does not take {name}={value}")
    costs, constant = minimised(data)
    solver.addCols(A.shape[1], costs, data["lower"], data["upper"], 0, [], [], [])
    solver.addRows(A.shape[0], data["row_lower"], data["row_upper"], A.nnz, A.indptr[:-1], A.indices, A.data)
    solver.changeObjectiveOffset(constant)
    start = time.process_time()
    solver.run()
    return time.process_time() - start, solver.getModelStatus() == highspy.HighsModelStatus.kOptimal


def minimised(data):
    sign = -1.0 if data["sense"] == "max" else 1.0
    return sign * data["c"], sign * data["constant"]


@contextmanager
def pdlp(tol, max_iter, max_seconds=np.inf):
    """A function from a program to PDLP's seconds, whether it solved it, and its iterations."""
    if importlib.util.find_spec("ortools") is None:
        sys.exit("OR-Tools is missing: install the extra saddlebench[peers].")
    command = [sys.executable, Path(__file__).with_name("_pdlp.py"), *map(str, (tol, max_iter, max_seconds))]
    with (
        tempfile.TemporaryDirectory() as scratch,
        subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True) as peer,
    ):

        def run(data):
            A, (c, constant), file = data["A"], minimised(data), Path(scratch, "program.npz")
            bounds = {key: data[key] for key in ("row_lower", "row_upper", "lower", "upper")}
            np.savez(file, data=A.data, indices=A.indices, indptr=A.indptr, c=c, constant=constant, **bounds)
            print(file, file=peer.stdin, flush=True)
            return json.loads(peer.stdout.readline())

        yield run


def compare(folder, each_file):
    rows = []
    with pdlp(TOL, MAX_ITER) as peer:
        for name, data, optimum in programs(folder):
            seconds, result = median(lambda data=data: ours(data))
            theirs = median(lambda data=data: peer(data))
            own = {"relative_kkt": result, "error": ours(data, "error")[1]}
            rows.append(
                {
                    "name": name,
                    "solved": (result.status == "converged", theirs[1]),
                    "iterations": (result.iterations, theirs[2]),
                    "seconds": (seconds, theirs[0], median(lambda data=data: highs(data))[0]),
                    "rules": {rule: (each, abs(each.objective / float(optimum) - 1)) for rule, each in own.items()},
                }
            )
    if each_file:
        print(
            "| Program | Iterations, halpern | PDLP | ms, halpern | PDLP | HiGHS | Under error |\n" + "| --- " * 7 + "|"
        )
        for row in rows:
            cells = [row["name"], *row["iterations"], *(f"{1e3 * each:.1f}" for each in row["seconds"])]
            print("|", " | ".join(map(str, cells)), "|", row["rules"]["error"][0].iterations, "|")
        print()
    by_rule(rows)
    summarise(rows)


def by_rule(rows):
    print(f"| halpern to {TOL:g}, by stop.rule | Solved of {len(rows)} | Within 100,000 iterations ", end="")
    print("| Iterations, geometric mean | Largest relative error of a converged objective |\n" + "| --- " * 5 + "|")
    for rule in ("error", "relative_kkt"):
        runs = [row["rules"][rule] for row in rows]
        solved = [(result.iterations, off) for result, off in runs if result.status == "converged"]
        quick, mean = sum(count <= 100_000 for count, _ in solved), geometric_mean(each.iterations for each, _ in runs)
        print(f"| {rule} | {len(solved)} | {quick} | {mean:.0f} | {max(off for _, off in solved):.0e} |")
    print()


def summarise(rows):
    def ratio(peer, among):
        return geometric_mean(row["seconds"][peer] / row["seconds"][0] for row in among)

    solved, both = [row for row in rows if row["solved"][0]], [row for row in rows if all(row["solved"])]
    slower = [row["name"] for row in rows if row["seconds"][0] > row["seconds"][1]]
    print(f"| Netlib, {len(rows)} programs, to a relative_kkt of {TOL:g} | Measured | Target |\n| --- | --- | --- |")
    print(f"| Solved by halpern | {len(solved)} | at least PDLP's {sum(row['solved'][1] for row in rows)} |")
    print(f"| PDLP's time over ours, geometric mean | {ratio(1, rows):.2f} | 2 |")
    print(f"| The same on the {len(both)} that both solve | {ratio(1, both):.2f} | 2 |")
    print(f"| PDLP is faster on | {', '.join(slower) or 'none'} | |")
    print(f"| Our time over that of HiGHS, geometric mean | {1 / ratio(2, rows):.1f} | |")


def certificates(folder):
    right = [ours(data, "error")[1].status == status for _, data, status in programs(folder)]
    print(f"| Infeasible or unbounded programs with the right status | {sum(right)} | {len(right)} |\n")


def iteration_seconds(problem, solver, kernel, count):
    """Of the iterations alone, without the scaling, the norm and the tests of the error."""
    method = Halpern() if solver == "halpern" else PDHG()
    policy = Classic() if method.takes_policy else None
    stepper = Stepper(
        Context(problem.equilibrated() if method.rescales() else problem, use_kernels=kernel), method, policy
    )

    def run():
        start = time.process_time()
        done = stepper.advance(count, Need.NOTHING)
        return (time.process_time() - start) / done

    return np.median([run() for _ in range(3)])


def growth():
    print("| Generated, nonzeros | pdhg, ns a nonzero and iteration | halpern | pdhg without the kernel ", end="")
    print("| Peak bytes a nonzero | Allowed for by `memory_bytes` |\n" + "| --- " * 6 + "|")
    for n in (2_000, 20_000, 200_000):
        tracemalloc.start()
        problem = LP.instance(n)
        solve(problem, "halpern", max_iter=150)
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        entries, count = problem.A.matrix().nnz, 20 + 2_000_000 // n
        ways = (("pdhg", True), ("halpern", True), ("pdhg", False))
        times = [iteration_seconds(problem, *way, count) for way in ways]
        cells = [f"{1e9 * each / entries:.1f}" for each in times]
        print(f"| {entries:,} | {' | '.join(cells)} | {peak / entries:.0f} | {LP.memory_bytes(n) / entries:.0f} |")


def warm_up():
    solve(LP.instance(100), "pdhg")
    solve(LP(np.ones(3000), scipy.sparse.random_array((60, 3000), density=0.05, rng=0), 1), "halpern", tol=1e-9)
    solve(LP.instance(6000), "halpern", rule="relative_kkt", max_iter=20, threads=2)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--data", default=os.environ.get("SADDLEBENCH_DATA"), help="holds netlib/ and netlib-infeasible/"
    )
    parser.add_argument("--each", action="store_true", help="also print a row for each program")
    options = parser.parse_args()
    warnings.simplefilter("ignore", DataNotice)
    # Keep compiling, and the import that mending a ray needs, out of the timings.
    warm_up()
    import scipy.optimize  # noqa: F401

    with threadpool_limits(1):
        if options.data and Path(options.data, "netlib").is_dir():
            compare(Path(options.data, "netlib"), options.each)
            certificates(Path(options.data, "netlib-infeasible"))
        else:
            print("Netlib is skipped: give --data or set SADDLEBENCH_DATA.\n")
        growth()


if __name__ == "__main__":
    main()
