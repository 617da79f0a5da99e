"""The compiled parts beside the NumPy path, and each fused kernel beside the parts.

Times are the CPU time of whole calls of `solve` on one thread, with the set-up and the tests of the error, and no
trace.
"""

import argparse
import copy
import time
from functools import partial
from statistics import geometric_mean

import numpy as np
import scipy.sparse
from _timing import medians
from threadpoolctl import threadpool_limits

from saddlebench.solvers import problems, solve

METHODS = "vu_condat", "restarted_pdhg", "malitsky_pock", "ac_pdhg"


def iterations(problem, solver, count, policy=None, **options):
    solve(problem, solver, policy, tol=0, max_iter=min(count, 12), trace=False, **options)  # compiles
    return partial(solve, problem, solver, policy, tol=0, max_iter=count, trace=False, **options)


def against_numpy():
    count, ratios = 150, []
    print("| An iteration at 256 x 256 | Compiled, ms | `kernel=false` | Ratio |\n| --- | ---: | ---: | ---: |")
    for problem in (problems.ROF.instance(256), problems.CompressedSensing.instance(256)):
        for solver in METHODS:
            ours, plain = (
                1e3 * medians(*(iterations(problem, solver, count, kernel=use) for use in (True, False))) / count
            )
            ratios.append(plain / ours)
            print(f"| `{problem.name}`, `{solver}` | {ours:.2f} | {plain:.2f} | {plain / ours:.2f} |", flush=True)
    print(f"| Geometric mean (target: 2) | | | {geometric_mean(ratios):.2f} |\n")


class Laps(list):
    """A checkpoint that saves nothing, and notes the time at each test of the error."""

    def load(self):
        return None

    def due(self):
        self.append(time.process_time())
        return False


def steady(problem, solver):
    """The median iteration with its share of the tests, which come every ten. Fresh memory slows the first ones."""
    laps = Laps()
    solve(problem, solver, tol=0, max_iter=100, trace=False, checkpoint=laps)
    return np.median(np.diff(laps)) / 10


def growth():
    sizes, count = (256, 810), 100
    instances = [problems.CompressedSensing.instance(n) for n in sizes]
    rows = {"`pdhg`, whole calls of 100": medians(*(iterations(each, "pdhg", count) for each in instances)) / count}
    for solver in ("pdhg", "halpern"):
        times = [[steady(each, solver) for each in instances] for _ in range(3)]
        rows[f"`{solver}`, without the set-up"] = np.median(times, axis=0)
    rows["For comparison, NumPy's `take` with the shuffle"] = medians(*(shuffle(n * n) for n in sizes), rounds=9) / 10
    print("| An iteration of `compressed_sensing`, ms | n = 256 | 810 | Ratio (target: 13) |\n" + "| --- " * 4 + "|")
    for name, (small, large) in rows.items():
        print(f"| {name} | {1e3 * small:.3g} | {1e3 * large:.3g} | {large / small:.1f} |")
    print()


def shuffle(size):
    order, (v, out) = np.random.default_rng(0).permutation(size), np.ones((2, size))
    return lambda: [v.take(order, out=out, mode="clip") for _ in range(10)]


def without_fused_kernels(problem):
    twin = copy.copy(problem)
    twin.kernel = lambda method: None
    return twin


def against_parts(cases):
    print("| An iteration | Fused, µs | Parts | Ratio (a kernel stays from 2) |\n| --- | ---: | ---: | ---: |")
    for name, problem, solver, count in cases:
        runs = [iterations(each, solver, count) for each in (problem, without_fused_kernels(problem))]
        assert [bool(run(max_iter=1).kernel) for run in runs] == [True, False]
        fused, parts = 1e6 * medians(*runs) / count
        print(f"| {name}, `{solver}` | {fused:.1f} | {parts:.1f} | {parts / fused:.1f} |", flush=True)
    print()


def fused_kernels():
    cases = [
        (problems.Assignment.instance(500), ("pdhg", "halpern"), 1000),
        (problems.Potts.instance(256), ("pdhg",), 60),
        (problems.ROF.instance(256), ("pdhg",), 200),
        (problems.TVL1.instance(256), ("pdhg",), 200),
        (problems.TGV.instance(256), ("pdhg", "halpern"), 100),
        (problems.Volume.instance(48), ("pdhg", "halpern"), 100),
    ]
    against_parts(
        (f"`{problem.name}`, n = {problem.n}", problem, solver, count)
        for problem, solvers, count in cases
        for solver in solvers
    )


def sparse_kernel():
    """Few variables of a generated program rest at 0, and most of a set covering's do."""
    rng = np.random.default_rng(0)
    A = scipy.sparse.random_array((500, 10_000), density=0.01, rng=rng).astype(bool)
    cases = [("`lp`", problems.LP.instance(n), 200 + 4_000_000 // (n + 1000)) for n in (200, 2000, 10_000, 70_000)]
    cases.append(("A set covering", problems.LP(rng.uniform(1, 2, A.shape[1]), A, row_lower=1), 2000))
    against_parts(
        (f"{name}, {problem.A.matrix().nnz:,} nonzeros", problem, solver, count)
        for name, problem, count in cases
        for solver in ("pdhg", "halpern")
    )


PARTS = {"numpy": against_numpy, "growth": growth, "fused": fused_kernels, "sparse": sparse_kernel}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", default=list(PARTS), help=", ".join(PARTS))
    with threadpool_limits(1):
        for name in parser.parse_args().parts:
            PARTS[name]()
