"""Matvecs to an error of 1e-6 on basis pursuit, when A and b are multiplied by a factor that changes no solution."""

from statistics import median

from saddlebench.solvers import problems, solve

CONTENDERS = [("pdhg", "classic"), ("pdhg", "backtrack"), ("malitsky_pock", None), ("ac_pdhg", None)]
FACTORS = (0.01, 1, 100)
SEEDS = range(3)


def matvecs(solver: str, policy: str | None, factor: float, seed: int) -> float:
    plain = problems.BasisPursuit.instance(200, seed)
    A = factor * plain.A.matrix()
    result = solve(problems.BasisPursuit(A, A @ plain.signal), solver, policy, max_iter=50_000, trace=False)
    return result.matvecs if result.status == "converged" else float("inf")


def main() -> None:
    print("| method |", " | ".join(f"times {factor}" for factor in FACTORS), "|")
    print("| --- |" + " ---: |" * len(FACTORS))
    for solver, policy in CONTENDERS:
        cells = (median(matvecs(solver, policy, factor, seed) for seed in SEEDS) for factor in FACTORS)
        print(f"| {solver} {policy or ''} |", " | ".join(f"{cell:.0f}" for cell in cells), "|")


if __name__ == "__main__":
    main()
