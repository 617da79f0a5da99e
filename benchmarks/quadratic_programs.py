"""The programs in `$SADDLEBENCH_DATA/qp` or `cones`, by our methods and by SCS, side by side.

A program counts as solved if the solver claims success within the limit, the objective is within 1e-5 of the published
one, and each row holds to 1e-5 of its terms. The time is a geometric mean shifted by 0.1 s, and a miss costs the limit.
SCS, at a tolerance of 1e-9, is called directly, so that its own claims are judged. For cone programs only the
objective is checked, and only our methods run.
"""

import argparse
import csv
import math
import os
import resource
import time
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path

import numpy as np
import scipy.sparse

from saddlebench.solvers import problems, solve
from saddlebench.storage.readers import read

SHIFT = 0.1


def by_scs(data, limit):
    import scs

    n = data["c"].size
    A = scipy.sparse.vstack([data["A"], scipy.sparse.eye_array(n)], format="csr")
    lower, upper = (np.append(data[f"row_{side}"], data[side]) for side in ("lower", "upper"))
    equal = lower == upper
    below, above = ~equal & (upper < 1e20), ~equal & (lower > -1e20)
    cone = {"z": int(equal.sum()), "l": int(below.sum() + above.sum())}
    arguments = {
        "P": scipy.sparse.csc_matrix(scipy.sparse.triu(data["P"])),
        "A": scipy.sparse.csc_matrix(scipy.sparse.vstack([A[equal], A[below], -A[above]])),
        "b": np.concatenate([upper[equal], upper[below], -lower[above]]),
        "c": data["c"],
    }
    options = {"eps_abs": 1e-9, "eps_rel": 1e-9, "time_limit_secs": limit, "max_iters": 10**9, "verbose": False}
    found = scs.solve(arguments, cone, **options)
    return (
        "converged" if found["info"]["status"] == "solved" else found["info"]["status"],
        found["x"],
        found["info"]["iter"],
    )


def by_ours(solver, kind, data, limit):
    result = solve(kind(**data), solver, max_iter=10**9, max_seconds=limit, trace=False)
    return str(result.status), result.x, result.iterations


def is_right(data, x, optimum, unit):
    objective = data["c"] @ x + data["constant"] + (x @ data["P"] @ x / 2 if "P" in data else 0)
    if not abs(objective - unit * optimum) <= 1e-5 * unit * max(abs(optimum), 1e-3):
        return False
    if "cones" in data:
        return True
    Ax, terms = data["A"] @ x, np.maximum(abs(data["A"]) @ np.abs(x), 1)
    rows = np.maximum(data["row_lower"] - Ax, Ax - data["row_upper"]) <= 1e-5 * terms
    return rows.all() and (np.maximum(data["lower"] - x, x - data["upper"]) <= 1e-5 * np.maximum(np.abs(x), 1)).all()


def grow(limit):
    """Solve a generated program of each size in a process of its own, and print its time and peak memory."""
    print("| Family | Nonzeros | Status | Method | Iterations | Seconds | Peak, MB |\n" + "| --- " * 7 + "|")
    for family, n in [("control", 13_000), ("control", 130_000), ("lasso", 20_000), ("lasso", 200_000)]:
        with ProcessPoolExecutor(1, get_context("spawn")) as pool:
            print(pool.submit(row_of_size, family, n, limit).result(), flush=True)


def row_of_size(family, n, limit):
    problem = problems.QP.instance(n, family)
    entries = problem.A.matrix().nnz + (0 if problem.h is None else problem.h.as_quadratic_form().nnz)
    result = solve(problem, max_seconds=limit)
    cells = f"{entries:,}", result.status, result.choice, result.iterations, f"{result.wall_seconds:.1f}"
    return f"| {family} | {' | '.join(map(str, cells))} | {resource.getrusage(resource.RUSAGE_SELF).ru_maxrss >> 10} |"


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--folder", choices=["qp", "cones"], default="qp")
    parser.add_argument("--solvers", nargs="+", default=["auto", "factorised", "halpern", "scs"])
    parser.add_argument("--names", nargs="+")
    parser.add_argument("--unit", type=float, default=1.0, help="a factor on the objective")
    parser.add_argument("--limit", type=float, default=10.0, help="seconds for each run")
    parser.add_argument(
        "--grow", action="store_true", help="only solve large generated programs, for 12 times the limit"
    )
    options = parser.parse_args()
    if options.grow:
        grow(12 * options.limit)
        return
    folder, is_qp = Path(os.environ["SADDLEBENCH_DATA"], options.folder), options.folder == "qp"
    with (folder / "expected.csv").open() as file:
        optima = {row["name"]: float(row["objective"]) for row in csv.DictReader(file)}
    kind = problems.QP if is_qp else problems.Conic
    for solver in set(options.solvers) - {"scs"}:  # compile first
        for keys in ({"family": "control"}, {}) if is_qp else ({},):
            solve(kind.instance(n=30, **keys), solver, max_iter=100)
    rows = {solver: [] for solver in options.solvers}
    for name in options.names or optima:
        data = read("qp" if is_qp else "conic", max(folder.glob(f"{name}.*")))
        data = {key: options.unit * value if key in ("P", "c", "constant") else value for key, value in data.items()}
        line = f"{name:<10}"
        for solver in options.solvers:
            began = time.perf_counter()
            status, x, iterations = (
                by_scs(data, options.limit) if solver == "scs" else by_ours(solver, kind, data, options.limit)
            )
            seconds = time.perf_counter() - began
            is_solved = status == "converged" and is_right(data, x, optima[name], options.unit)
            is_wrong = not is_solved and status in ("converged", "infeasible", "unbounded")
            rows[solver].append((is_solved, is_wrong, seconds if is_solved else options.limit))
            verdict = "solved" if is_solved else "WRONG" if is_wrong else status[:10]
            line += f" | {verdict:<10} {iterations:>7} {seconds:6.3f} s"
        print(line, flush=True)
    print("\n| Solver | Solved | Wrong claims | Seconds |\n| --- | ---: | ---: | ---: |")
    for solver, outcomes in rows.items():
        solved, wrong, seconds = zip(*outcomes, strict=True)
        mean = math.exp(np.mean(np.log(np.add(seconds, SHIFT)))) - SHIFT
        print(f"| {solver} | {sum(solved)} of {len(solved)} | {sum(wrong)} | {mean:.3f} |")


if __name__ == "__main__":
    main()
