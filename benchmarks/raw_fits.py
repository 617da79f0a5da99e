"""The default solver on scikit-learn's raw data sets with a column of Unix times, against Clarabel.

The cases are fits with an intercept in five losses, and the built-in learning problems. Clarabel solves each in
standardised variables, which is an exact change of variables. The verdicts are those of `disguised_models.py`, and the
exit status is 1 if one is wrong.
"""

import argparse
import sys
import time
from collections import Counter
from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
import scipy.linalg
from _descriptions import Affine, Array, Description, outcome
from scipy.optimize import Bounds, LinearConstraint, milp
from sklearn import datasets

from saddlebench.solvers import Problem, problems, solve
from saddlebench.solvers import model as m

DATA = {
    "diabetes": partial(datasets.load_diabetes, scaled=False),
    "wine": datasets.load_wine,
    "breast_cancer": datasets.load_breast_cancer,
    "iris": datasets.load_iris,
    "linnerud": datasets.load_linnerud,
    "digits": datasets.load_digits,
}
LOSSES = "sum_squares", "norm1", "huber", "logistic", "hinge"
BUILT_IN = "ridge", "svm", "sqrt_lasso", "constrained_logistic"
PENALTY = 0.01


def samples(name: str) -> tuple[Array, Array, Array]:
    """Return the raw features with times as their last column, the targets, and labels ±1 that split the targets."""
    X, targets = DATA[name](return_X_y=True)
    targets, rng = targets.reshape(len(X), -1)[:, 0].astype(float), np.random.default_rng(0)
    # Some data sets are sorted by class, which times in the order of the rows would give away.
    times = rng.permutation(1.7e9 + np.cumsum(rng.integers(3_600, 2 * 86_400, len(X))))
    return np.column_stack([X, times]), targets, np.where(targets > targets.mean(), 1.0, -1.0)


def standardising_basis(X: Array) -> Array:
    """Return an invertible B such that XB, stacked on B, has orthonormal columns. X may have columns of zeros."""
    identity = np.eye(X.shape[1])
    return scipy.linalg.solve_triangular(np.linalg.qr(np.vstack([X, identity]), mode="r"), identity)


def is_separable(X: Array, labels: Array) -> bool:
    """Tell whether some x gives no negative margin and a positive one, so that the logistic loss has no minimiser."""
    margins = labels[:, None] * scipy.linalg.orth(X / np.abs(X).max(axis=0).clip(1))
    return -milp(-margins.sum(axis=0), constraints=LinearConstraint(margins, 0, 1), bounds=Bounds()).fun > 0.5


def _argument(loss: str, scores: Any, targets: Array, labels: Array) -> Any:
    """Return the argument of a loss, for scores that are an expression of a model or an `Affine`."""
    return -labels * scores if loss == "logistic" else labels * scores if loss == "hinge" else scores - targets


def fits(name: str, loss: str) -> Iterator[tuple[str, list[tuple[str, Problem]], Description, Array]]:
    """Yield the name of each variant, its problems by their intercept, its description and a basis for Clarabel."""
    X, targets, labels = samples(name)
    design = np.column_stack([X, np.ones(len(X))])
    penalties = [""]
    if loss in ("logistic", "hinge") and is_separable(design, labels):
        penalties = ["norm1", "sum_squares"] + [""] * (loss == "hinge")
    for penalty in penalties:
        plain = Description()
        x: Affine = plain.variable(design.shape[1])
        plain.add(loss, _argument(loss, design @ x, targets, labels), parameter=1.0)
        if penalty:
            plain.add(penalty, x[:-1], PENALTY)
        v, w, b = m.Variable(design.shape[1]), m.Variable(X.shape[1]), m.Variable(1)
        models = []
        for intercept, scores, coefficients in (("column", design @ v, v[:-1]), ("variable", X @ w + b, w)):
            objective = getattr(m, loss)(_argument(loss, scores, targets, labels))
            if penalty:
                objective += PENALTY * getattr(m, penalty)(coefficients)
            models.append((intercept, m.minimise(objective)))
        yield f"{loss} + {PENALTY} {penalty}" if penalty else loss, models, plain, standardising_basis(design)


def built_in(name: str, kind: str) -> Iterator[tuple[str, list[tuple[str, Problem]], Description, Array]]:
    """Yield a built-in problem, which has no intercept, in the same form as `fits`."""
    X, targets, labels = samples(name)
    plain = Description()
    x = plain.variable(X.shape[1])
    if kind == "ridge":
        problem = problems.Ridge(X, targets, mu=1.0)
        plain.add("sum_squares", X @ x - targets, 0.5)
        plain.add("sum_squares", x, 0.5)
    elif kind == "svm":
        problem = problems.SVM(X, labels, mu=1.0)
        plain.add("hinge", labels * (X @ x))
        plain.add("norm1", x)
    elif kind == "sqrt_lasso":
        # The default weight would be of the size of the times, and leave no other coefficient.
        problem = problems.SqrtLasso(X, targets, mu=1.0)
        plain.add("norm2", X @ x - targets)
        plain.add("norm1", x)
    else:
        rng = np.random.default_rng(0)
        A = rng.standard_normal((max(1, X.shape[1] // 4), X.shape[1]))
        b = A @ (rng.standard_normal(X.shape[1]) / np.abs(X).max(axis=0).clip(1))
        problem = problems.ConstrainedLogistic(X, labels, A, b, mu=PENALTY)
        plain.add("logistic", -labels * (X @ x))
        plain.add("sum_squares", x, PENALTY / 2)
        plain.require(A @ x, "==", b)
    yield kind, [("none", problem)], plain, standardising_basis(X)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", nargs="+", choices=DATA, default=DATA)
    parser.add_argument("--problems", nargs="+", choices=LOSSES + BUILT_IN, default=LOSSES + BUILT_IN)
    parser.add_argument("--max-iter", type=int, default=100_000)
    parser.add_argument("--max-seconds", type=float, default=30.0, help="for each run")
    options = parser.parse_args()
    print("| Data | Problem | Intercept | Verdict | Status | Iterations | Seconds | With compilation | Miss |")
    print("| --- " * 5 + "| ---: " * 4 + "|")
    tally: Counter[str] = Counter()
    for name in options.data:
        variants = (each for kind in options.problems for each in (fits if kind in LOSSES else built_in)(name, kind))
        for title, posed, plain, basis in variants:
            optimum = plain.objective(plain.solution(basis))
            for intercept, problem in posed:
                began = time.perf_counter()
                result = solve(problem, max_iter=options.max_iter, max_seconds=options.max_seconds)
                elapsed = time.perf_counter() - began
                if result.status == "interrupted":
                    raise KeyboardInterrupt
                judged = outcome(plain, optimum, result, result.x, result.objective)
                tally[judged.verdict] += 1
                print(
                    f"| {name} | {title} | {intercept} | {judged.verdict} | {judged.status} | {judged.iterations} | "
                    f"{result.wall_seconds:.2f} | {elapsed:.2f} | {judged.miss:.1e} |",
                    flush=True,
                )
    print("\n" + ", ".join(f"{tally[each]} {each}" for each in ("solved", "undecided", "wrong")))
    return int(tally["wrong"] > 0)


if __name__ == "__main__":
    sys.exit(main())
