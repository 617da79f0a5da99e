"""spdhg beside pdhg and auto on ct: epochs, products and seconds until `error` first falls below each tolerance.

All work on the model's own scaling, on one thread, and their times include the estimates of norms. An iteration of
pdhg or auto, like an epoch of spdhg, passes once over all angles. Constant steps are shown at the default ratio and at
the best of one grid, which is tuned on the instance itself and at no charge. Adaptive rules start from the default.
"""

import argparse
import math

import numpy as np
from threadpoolctl import threadpool_limits

from saddlebench.solvers import methods, policies, problems, solve

TOLERANCES = (1e-1, 1e-2, 1e-3)
# The likeliest come first, since the best run so far limits the rest.
RATIOS = (1e-4, 1e-3, 1e-5, 1e-2, 1e-6, 1e-1)


def contenders(blocks):
    """Each is a label, a solver and the policies of which the best counts."""
    grid = [policies.Classic(ratio=ratio) for ratio in RATIOS]
    yield "auto", methods.Auto(), [None]
    yield "pdhg", methods.PDHG(), [None]
    yield "pdhg, tuned", methods.PDHG(), grid
    yield "pdhg, balance", methods.PDHG(), [policies.Balance()]
    yield "spdhg", methods.SPDHG(blocks), [None]
    yield "spdhg, tuned", methods.SPDHG(blocks), grid
    for rule in ("balancing", "angle"):
        yield f"spdhg, {rule}", methods.SPDHG(blocks, rule), [None]


def passages(result):
    """Iterations, products and seconds for each tolerance."""
    places = [np.flatnonzero(result.reached["tolerance"] == tolerance)[0] for tolerance in TOLERANCES]
    return [[result.reached[name][place] for name in ("iterations", "matvecs", "seconds")] for place in places]


def best_run(problem, solver, choices, seconds, seed):
    """The first to the last tolerance, or else the one with the least error. No run outlasts the best so far."""
    best = None
    for policy in choices:
        limit = best.iterations if best and best.status == "converged" else 100_000
        settings = {"tol": TOLERANCES[-1], "max_iter": limit, "max_seconds": seconds, "seed": seed, "trace": False}
        result = solve(problem, solver, policy, **settings)
        if best is None or standing(result) < standing(best):
            best, ratio = result, getattr(policy, "ratio", None)
    return best, ratio


def standing(result):
    return result.iterations if result.status == "converged" else math.inf, result.error


def main(n, views, blocks, seconds, seed):
    problem, tiny = problems.CT.instance(n=n, views=views), problems.CT.instance(n=16, views=views)
    print(f"ct, {n} x {n}, {views} angles in {blocks} sets, at most {seconds:g} s a run; epochs / products / seconds\n")
    print(f"| method | {' | '.join(f'to {each:g}' for each in TOLERANCES)} | last error | objective | ms an epoch |")
    print("| --- " * (len(TOLERANCES) + 4) + "|")
    for label, solver, choices in contenders(blocks):
        solve(tiny, solver, choices[0], max_iter=20)  # loads the compiled loops
        result, ratio = best_run(problem, solver, choices, seconds, seed)
        cells = ["no" if math.isnan(k) else f"{k:.0f} / {work:.0f} / {t:.2f}" for k, work, t in passages(result)]
        cells += [f"{result.error:.1e}", f"{result.objective:.6g}", f"{1e3 * result.seconds / result.iterations:.1f}"]
        print(f"| {label}{f' (ratio {ratio:g})' if ratio else ''} | {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--n", type=int, default=256)
    parser.add_argument("--views", type=int, default=30)
    parser.add_argument("--blocks", type=int, default=10)
    parser.add_argument("--seconds", type=float, default=9.0, help="the limit of each of the 18 runs")
    parser.add_argument("--seed", type=int, default=0, help="of the draws")
    with threadpool_limits(1):
        main(**vars(parser.parse_args()))
