"""`auto` beside the best single choice, on seeds and sizes that the study `tournament` does not use."""

import argparse
import contextlib
import math
import statistics

from threadpoolctl import threadpool_limits

from saddlebench.solvers import Problem, Unsuitable, registry, solve
from saddlebench.solvers.parameters import build_problem

SIZES = {
    "assignment": (150, 700),
    "basis_pursuit": (400, 1500),
    "compressed_sensing": (24, 40),
    "constrained_least_squares": (50, 300),
    "constrained_logistic": (50, 300),
    "linf": (400, 2048),
    "lp": (400, 2000),
    "matrix_game": (60, 300),
    "potts": (24, 64),
    "ridge": (60, 400),
    "rof": (80, 256),
    "segmentation": (96, 160),
    "sqrt_lasso": (600, 3000),
    "svm": (30, 50),
    "toy_quadratic": (100, 2000),
    "tv_l1": (48, 80),
    "two_block": (20, 80),
}
SEEDS = (11, 12)


def rivals() -> list[tuple[str, str | None]]:
    return [
        (solver, policy)
        for solver in registry.names("solver")
        if solver != "auto"
        for policy in (registry.names("policy") if registry.find("solver", solver).takes_policy else [None])
    ]


def seconds(problem: Problem, solver: str, policy: str | None, best: float) -> float:
    """The least of three times to `error` 1e-6; infinite for a choice that is clearly slower than `best`."""
    times = []
    with contextlib.suppress(Unsuitable):
        for _ in range(3):
            result = solve(problem, solver, policy, trace=False, max_seconds=1.3 * best if best < math.inf else None)
            if result.status != "converged":
                break
            times.append(result.wall_seconds)
    return min(times, default=math.inf)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("problems", nargs="*", default=list(SIZES))
    print("| Problem | n | `auto` chose | ms | Best single choice | ms | Ratio |")
    print("| --- | ---: | --- | ---: | --- | ---: | ---: |")
    ratios = []
    for name in parser.parse_args().problems:
        for n, seed in zip(SIZES[name], SEEDS, strict=True):
            problem = build_problem(registry.find("problem", name), {"n": n}, seed)
            choice = solve(problem, trace=False).choice
            ours = seconds(problem, "auto", None, math.inf)
            if math.isinf(ours):
                raise SystemExit(f"auto did not converge on {name} with n = {n}")
            # What auto chose is itself a single choice, so noise cannot make a ratio less than 1.
            best, winner = ours, choice
            # Likely winners go first, so that the others are cut short early.
            for solver, policy in sorted(
                rivals(), key=lambda pair: pair[0] not in ("halpern", "pdhg", *choice.split())
            ):
                taken = seconds(problem, solver, policy, best)
                if taken < best:
                    best, winner = taken, f"{solver} with {policy}" if policy else solver
            ratios.append(ours / best)
            print(
                f"| `{name}` | {n} | {choice} | {ours * 1e3:.1f} | {winner} | {best * 1e3:.1f} | {ours / best:.2f} |",
                flush=True,
            )
    print(f"\nGeometric mean {statistics.geometric_mean(ratios):.2f} (target: at most 1.5); worst {max(ratios):.2f}.")


if __name__ == "__main__":
    with threadpool_limits(1):
        main()
