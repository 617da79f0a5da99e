"""Iteration counts on the instances of Fercoq (2024), beside those of an independent prototype.

A deterministic count may differ by 2%. A median of pure_cd may differ by 30%, or by a factor of 2 under monitoring.
Four are known to miss that, and say why; the exit status is 1 if any other does. Nothing is timed.
"""

import argparse
import math
import os
import sys
from pathlib import Path
from statistics import median

from threadpoolctl import threadpool_limits

from saddlebench.solvers import problems, solve
from saddlebench.solvers.policies import Balance, BalanceMonitor, Classic, GapPhases, Monitor
from saddlebench.storage.readers import read

DETERMINISTIC = {"classic": Classic, "balance": Balance, "monitor": Monitor, "balance_monitor": BalanceMonitor}
RANDOMISED = {
    "classic": Classic,
    "balance": Balance,
    "monitor iid": Monitor,
    "monitor ar1": lambda ratio: Monitor(ratio, model="ar1"),
    "balance_monitor": BalanceMonitor,
    "gap_phases": GapPhases,
}
NEVER = math.inf
"""Not within the limit on iterations."""
KNOWN = {
    6720: "rounding decides whether s changes once more near the end",
    8010: "rounding decides whether s changes once more near the end",
    2190: "the first rate is 1 to the last bit, so rounding picks the direction",
    145_000: "the prototype's count is approximate",
}


def count(problem, solver, policy, beta, tol, max_iter=30_000, seed=0):
    stop = {"rule": "smoothed_gap", "beta": beta, "tol": tol, "max_iter": max_iter}
    result = solve(problem, solver, policy, seed=seed, trace=False, **stop)
    return result.iterations if result.status == "converged" else NEVER


def cell(found, expected, factor):
    agrees = expected / factor <= found <= expected * factor
    verdict = "" if agrees else f" differs: {KNOWN[expected]}" if expected in KNOWN else " DIFFERS"
    return f"{found:g} ({expected:g}){verdict}"


def header(*names):
    return ["", f"| {' | '.join(names)} |", "| --- " * len(names) + "|"]


def deterministic(name, problem, solver, s, expected, **stop):
    cells = [
        "" if reference is None else cell(count(problem, solver, policy(s**-2), **stop), reference, 1.02)
        for policy, reference in zip(DETERMINISTIC.values(), expected, strict=True)
    ]
    return f"| {name} | {solver} | {s:.3g} | {' | '.join(cells)} |"


def randomised(name, problem, s, expected, seeds, **stop):
    cells = []
    for (label, policy), reference in zip(RANDOMISED.items(), expected, strict=True):
        runs = range(3 if label == "classic" else seeds)
        epochs = median(count(problem, "pure_cd", policy(s**-2), seed=seed, max_iter=50_000, **stop) for seed in runs)
        cells.append(cell(epochs, reference, 2 if "monitor" in label else 1.3))
    return f"| {name} | {s:g} | {' | '.join(cells)} |"


def a1a_rows(A, labels):
    mu = 0.001 / 123
    ridge, s0 = problems.Ridge(A, labels, mu), math.sqrt(0.99 * mu)
    stop = {"beta": 0, "tol": 1e-10}
    yield deterministic("ridge, a1a", ridge, "vu_condat", s0 / 1000, (NEVER, 9661, NEVER, 3499), **stop)
    yield deterministic("ridge, a1a", ridge, "tri_pd", s0 / 1000, (None, None, None, 3520), **stop)
    yield deterministic("ridge, a1a", ridge, "vu_condat", s0 * 1000, (8300, 10990, 6720, 8010), **stop)
    fista = cell(count(ridge, "fista", None, max_iter=200_000, **stop), 145_000, 1.02)
    yield f"| ridge, a1a | fista | | {fista} | | | |"
    svm = problems.SVM(A, labels)
    stop = {"beta": 1, "tol": 1e-10, "max_iter": 100_000}
    yield deterministic("svm, a1a", svm, "restarted_pdhg", 1, (68950, None, None, None), **stop)
    yield deterministic("svm, a1a", svm, "vu_condat", 1, (NEVER, None, None, None), **stop)


def lines(data):
    def samples(name):
        path = Path(data or "", "libsvm", name)
        return read("samples", str(path)) if data and path.is_file() else None

    toy, a1a, leu = problems.ToyQuadratic(), samples("a1a"), samples("leu.bz2")
    lasso = leu and problems.SqrtLasso(*leu)
    yield from header("instance", "solver", "s", *DETERMINISTIC)
    stop = {"beta": 0, "tol": 1e-20, "max_iter": 100_000}
    yield deterministic("toy", toy, "vu_condat", 99, (67895, 870, 7170, 1034), **stop)
    yield deterministic("toy", toy, "tri_pd", 99, (67894, 866, 7170, 922), **stop)
    if a1a:
        yield from a1a_rows(*a1a)
    if lasso:
        yield deterministic("sqrt_lasso, leu", lasso, "vu_condat", 1, (1050, 6590, 2190, 4290), beta=1, tol=1e-10)

    yield from header("pure_cd on", "s", *RANDOMISED)
    yield randomised("toy", toy, 0.001, (27120, 440, 2909, 2048, 1292, 10190), 11, beta=0, tol=1e-10)
    yield randomised("toy", toy, 0.1, (367, 373, 587, 655, 638, 469), 11, beta=0, tol=1e-10)
    yield randomised("toy", toy, 1, (338, 367, 453, 475, 453, 340), 11, beta=0, tol=1e-10)
    yield randomised("toy", toy, 10, (2437, 368, 969, 984, 467, 746), 11, beta=0, tol=1e-10)
    if lasso:
        yield randomised("sqrt_lasso, leu", lasso, 1, (24, 24, 36, 36, 24, 25), 5, beta=1, tol=1e-10)
    camera = {"n": 64, "noise": 0, "white": 1, "start": "image"}
    tv_l1, rof = problems.TVL1.instance(mu=1.9, dualise=False, **camera), problems.ROF.instance(mu=10, **camera)
    yield randomised("tv_l1", tv_l1, 1, (1186, 313, 399, 399, 786, 526), 3, beta=1, tol=1e-4)
    yield randomised("rof", rof, 1, (1478, 343, 747, 747, 522, 513), 3, beta=1, tol=1e-4)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", default=os.environ.get("SADDLEBENCH_DATA"), help="the folder that holds libsvm/")
    print("Iterations or epochs, with the prototype's in brackets; inf means not within the limit.")
    differs = False
    with threadpool_limits(1):
        for line in lines(parser.parse_args().data):
            print(line, flush=True)
            differs |= "DIFFERS" in line
    sys.exit(differs)
