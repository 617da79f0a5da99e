"""The default solver on seeded tiny linear programs with the traits that fool a relative error, against HiGHS.

HiGHS sees each before it is put into bad units.
"""

import argparse
from collections import Counter

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, milp

from saddlebench.solvers import solve
from saddlebench.solvers.problems import LP

INF = np.inf
TRAITS = ("bad scaling", "loose rows", "penalty columns", "big-M rows", "huge bounds", "large constant", "all")


def _plain(rng):
    """Mostly feasible and bounded, often degenerate."""
    rows, columns = rng.integers(1, 7), rng.integers(2, 8)
    A = rng.integers(-5, 6, (rows, columns)) * (rng.random((rows, columns)) < 0.7) * 1.0
    A[np.arange(rows), rng.integers(columns, size=rows)] = 1
    x = rng.integers(0, 5, columns)
    near = A @ x + (rng.integers(-6, 7, rows) if rng.random() < 0.2 else 0)
    kind, slack = rng.integers(3, size=rows), rng.integers(0, 3, rows)
    return {
        "c": rng.integers(-3, 8, columns) * 1.0,
        "A": A,
        "row_lower": np.where(kind == 0, -INF, near - slack * (kind == 1)),
        "row_upper": np.where(kind == 1, INF, near + slack * (kind == 0)),
        "lower": np.where(rng.random(columns) < 0.15, -INF, 0.0),
        "upper": np.where(rng.random(columns) < 0.4, x + rng.integers(0, 4, columns), INF),
    }


def _add_row(program, row, lower, upper):
    program["A"] = np.vstack([program["A"], row])
    for key, value in (("row_lower", lower), ("row_upper", upper)):
        program[key] = np.append(program[key], value)


def _add_column(program, column, cost, upper):
    program["A"] = np.column_stack([program["A"], column])
    for key, value in (("c", cost), ("lower", 0), ("upper", upper)):
        program[key] = np.append(program[key], value)


def _answer(c, A, row_lower, row_upper, lower, upper):
    limits = {"constraints": LinearConstraint(A, row_lower, row_upper), "bounds": Bounds(lower, upper)}
    best = milp(c, **limits, options={"presolve": False})
    if best.success:
        return "converged", best.fun
    return "unbounded" if milp(0 * c, **limits, options={"presolve": False}).success else "infeasible", None


def hard_program(seed):
    """The arguments of `LP`, the right status, the optimum without the constant, and the objective's unit."""
    rng, trait = np.random.default_rng(seed), TRAITS[seed % len(TRAITS)]
    program = _plain(rng)

    def has(name):
        return trait == name or (trait == "all" and rng.random() < 0.6)

    if has("big-M rows"):
        for j in rng.choice(program["c"].size, rng.integers(1, 3), replace=False):
            _add_column(program, np.zeros(len(program["A"])), rng.integers(1, 20), 1)
            row = np.zeros(program["c"].size)
            row[j], row[-1] = 1, -(10.0 ** rng.integers(3, 8))
            _add_row(program, row, -INF, 0)
    if has("loose rows"):
        for _ in range(rng.integers(1, 4)):
            row = rng.integers(0, 5, program["c"].size) * 10.0 ** rng.integers(0, 4)
            _add_row(program, row, -INF, 10.0 ** rng.integers(6, 11))
    if has("penalty columns"):
        for _ in range(rng.integers(1, 4)):
            column = np.eye(len(program["A"]))[rng.integers(len(program["A"]))] * rng.choice([-1, 1])
            _add_column(program, column, 10.0 ** rng.integers(4, 10), INF)
    if has("huge bounds"):
        huge = 10.0 ** rng.integers(6, 13)
        program["lower"], program["upper"] = np.maximum(program["lower"], -huge), np.minimum(program["upper"], huge)
    status, optimum = _answer(**program)
    unit = 1.0
    if has("bad scaling"):
        (m, n), unit = program["A"].shape, 10 ** rng.uniform(-6, 6)
        rows, columns = 10 ** rng.uniform(-5, 5, m), 10 ** rng.uniform(-5, 5, n)
        factors = {"c": unit * columns, "A": np.outer(rows, columns), "lower": 1 / columns, "upper": 1 / columns}
        program = {key: value * factors.get(key, rows) for key, value in program.items()}
    program["constant"] = rng.choice([-1, 1]) * unit * 10.0 ** rng.integers(5, 11) if has("large constant") else 0.0
    return program, status, None if optimum is None else unit * optimum, unit


def verdict(result, program, status, optimum, unit):
    """`right`, `undecided`, `wrong status` or `wrong objective`."""
    if result.status in ("max_iter", "time_limit", "inaccurate"):
        return "undecided"
    if result.status != status:
        return "wrong status"
    if status == "converged" and abs(program["c"] @ result.x - optimum) > 1e-3 * max(abs(optimum), 1e-2 * unit):
        return "wrong objective"
    return "right"


def judged(seed):
    case = hard_program(seed)
    return verdict(solve(LP(**case[0]), trace=False), *case)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--first", type=int, default=10_000, help="seed")
    parser.add_argument("--count", type=int, default=3_500)
    options = parser.parse_args()
    seeds = range(options.first, options.first + options.count)
    tally = Counter((TRAITS[seed % len(TRAITS)], judged(seed)) for seed in seeds)
    verdicts = "right", "undecided", "wrong status", "wrong objective"
    print("| Trait |", " | ".join(verdicts), "|\n" + "| --- " * 5 + "|")
    for trait in TRAITS:
        print("|", trait, "|", " | ".join(str(tally[trait, each]) for each in verdicts), "|")


if __name__ == "__main__":
    main()
