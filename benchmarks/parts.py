"""The compiled parts beside the NumPy path, and each fused kernel beside the parts.

Times are the CPU time of whole calls of `solve` on one thread, with the set-up and the tests of the error. Rivals take
turns, and the best of each counts.
"""

import argparse
import copy
import time
from functools import partial
from statistics import geometric_mean

import numpy as np
from threadpoolctl import threadpool_limits

from saddlebench.solvers import problems, solve

METHODS = "vu_condat", "restarted_pdhg", "malitsky_pock", "ac_pdhg"


def race(*rivals, rounds=3):
    best = [np.inf] * len(rivals)
    for _ in range(rounds):
        for index, rival in enumerate(rivals):
            began = time.process_time()
            rival()
            best[index] = min(best[index], time.process_time() - began)
    return np.array(best)


def iterations(problem, solver, count, policy=None, **options):
    solve(problem, solver, policy, tol=0, max_iter=min(count, 12), trace=False, **options)  # compiles
    return partial(solve, problem, solver, policy, tol=0, max_iter=count, trace=False, **options)


def against_numpy():
    count, ratios = 150, []
    print("| An iteration at 256 x 256 | Compiled, ms | `kernel=false` | Ratio |\n| --- | ---: | ---: | ---: |")
    for problem in (problems.ROF.instance(256), problems.CompressedSensing.instance(256)):
        for solver in METHODS:
            ours, plain = 1e3 * race(*(iterations(problem, solver, count, kernel=use) for use in (True, False))) / count
            ratios.append(plain / ours)
            print(f"| `{problem.name}`, `{solver}` | {ours:.2f} | {plain:.2f} | {plain / ours:.2f} |", flush=True)
    print(f"| Geometric mean (target: 2) | | | {geometric_mean(ratios):.2f} |\n")


def growth():
    count = 100
    runs = (iterations(problems.CompressedSensing.instance(n), "pdhg", count) for n in (256, 810))
    small, large = 1e3 * race(*runs) / count
    print(f"`compressed_sensing`: {small:.2f} ms an iteration at n = 256, {large:.2f} ms at 810, ", end="")
    print(f"{large / small:.1f} times as much (target: 13).\n")


def without_fused_kernels(problem):
    twin = copy.copy(problem)
    twin.kernel = lambda method: None
    return twin


def fused_kernels():
    cases = [
        (problems.Assignment.instance(500), "pdhg", 2000),
        (problems.Potts.instance(256), "pdhg", 60),
        (problems.ROF.instance(256), "pdhg", 200),
        (problems.TVL1.instance(256), "pdhg", 200),
        (problems.LP.instance(200), "pdhg", 4000),
        (problems.LP.instance(200), "halpern", 4000),
        (problems.LP.instance(10_000), "halpern", 1000),
    ]
    print("| An iteration | Fused, µs | Parts | Ratio (a kernel stays from 2) |\n| --- | ---: | ---: | ---: |")
    for problem, solver, count in cases:
        runs = (iterations(each, solver, count) for each in (problem, without_fused_kernels(problem)))
        fused, parts = 1e6 * race(*runs) / count
        print(f"| `{problem.name}`, n = {problem.n}, `{solver}` | {fused:.1f} | {parts:.1f} | {parts / fused:.1f} |")


PARTS = {"numpy": against_numpy, "growth": growth, "fused": fused_kernels}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", default=list(PARTS), help=", ".join(PARTS))
    with threadpool_limits(1):
        for name in parser.parse_args().parts:
            PARTS[name]()
