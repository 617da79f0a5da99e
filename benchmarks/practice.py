"""Models from practice with about a thousand unknowns, from the formula to the answer, beside CVXPY with Clarabel.

Each model is one function of a namespace, `OURS` or `CVXPY`, so both libraries get the same formula. A time covers
writing the formula, assembling it and solving it with the defaults, but not generating the data. After one solve each
as a warm-up, the rivals take turns on one thread, and the median CPU time counts. It needs the `cvxpy` extra.

From Python, `ours("lasso")` returns our model and `theirs("lasso")` the `cvxpy.Problem`.
"""

import argparse
import math
import statistics
from collections.abc import Callable
from functools import cache
from types import SimpleNamespace
from typing import Any

import cvxpy as cp
import numpy as np
import scipy.sparse
from _timing import medians, ms
from threadpoolctl import threadpool_limits

from saddlebench.solvers import model as m
from saddlebench.solvers import solve

AGREEMENT = 1e-5
"""The largest relative difference of the two objectives that counts as the same answer."""

_SHARED = ("Variable", "sum_squares", "norm1", "norm2", "norm_inf")
OURS = SimpleNamespace(
    **{name: getattr(m, name) for name in (*_SHARED, "huber", "logistic", "hinge", "minimise")},
    multiply=np.multiply,
    diff=np.diff,
)
CVXPY = SimpleNamespace(
    **{name: getattr(cp, name) for name in (*_SHARED, "multiply", "diff")},
    huber=lambda v, M: cp.sum(cp.huber(v, M)),
    logistic=lambda v: cp.sum(cp.logistic(v)),
    hinge=lambda v: cp.sum(cp.pos(1 - v)),
    minimise=lambda objective, *constraints: cp.Problem(cp.Minimize(objective), list(constraints)),
)

Formula = Callable[[SimpleNamespace], Any]
MODELS: dict[str, Callable[[np.random.Generator], Formula]] = {}
"""For each name, a function that generates the data and returns the formula."""


def listed(generate: Callable[[np.random.Generator], Formula]) -> Callable[[np.random.Generator], Formula]:
    MODELS[generate.__name__] = generate
    return generate


def features(rng: np.random.Generator, samples: int, count: int, density: float) -> scipy.sparse.csr_array:
    return scipy.sparse.random_array(
        (samples, count), density=density, format="csr", rng=rng, data_sampler=rng.standard_normal
    )


def labelled(rng: np.random.Generator) -> tuple[scipy.sparse.csr_array, np.ndarray]:
    X = features(rng, 2000, 1000, 0.01)
    return X, np.sign(X @ rng.standard_normal(1000) + 0.5 + rng.standard_normal(2000))


@listed
def portfolio(rng: np.random.Generator) -> Formula:
    """Long-only mean-variance weights of 1000 assets, whose risk has 30 factors."""
    loadings, own_risk = 0.05 * rng.standard_normal((1000, 30)), rng.uniform(0.1, 0.3, 1000)
    returns = rng.normal(0.05, 0.03, 1000)

    def formula(lib: SimpleNamespace) -> Any:
        w = lib.Variable(1000)
        risk = lib.sum_squares(loadings.T @ w) + lib.sum_squares(lib.multiply(own_risk, w))
        return lib.minimise(5 * risk - returns @ w, w.sum() == 1, w >= 0, w <= 0.05)

    return formula


@listed
def kalman_smoother(rng: np.random.Generator) -> Formula:
    """The track of a damped vehicle in the plane, from 200 noisy positions."""
    steps, dt = 200, 0.1
    A, B = np.kron([[1, dt], [0, 1 - 0.05 * dt]], np.eye(2)), np.kron([[dt**2 / 2], [dt]], np.eye(2))
    state, seen = np.zeros(4), np.empty((steps, 2))
    for t in range(steps):
        seen[t], state = state[:2] + rng.standard_normal(2), A @ state + B @ rng.standard_normal(2)

    def formula(lib: SimpleNamespace) -> Any:
        x, force = lib.Variable((steps + 1, 4)), lib.Variable((steps, 2))
        cost = lib.sum_squares(force) + lib.sum_squares(x[:-1, :2] - seen)
        return lib.minimise(cost, x[1:] == x[:-1] @ A.T + force @ B.T)

    return formula


@listed
def control(rng: np.random.Generator) -> Formula:
    """Model-predictive control of 12 states by 4 bounded inputs over 60 steps, written in a loop."""
    A, B = np.eye(12) + 0.1 * rng.standard_normal((12, 12)), rng.standard_normal((12, 4))
    A /= np.abs(np.linalg.eigvals(A)).max()
    start = 5 * rng.standard_normal(12)

    def formula(lib: SimpleNamespace) -> Any:
        x, u = lib.Variable((61, 12)), lib.Variable((60, 4))
        cost, constraints = 0, [x[0] == start]
        for t in range(60):
            cost += lib.sum_squares(x[t + 1]) + 0.1 * lib.sum_squares(u[t])
            constraints += [x[t + 1] == A @ x[t] + B @ u[t], lib.norm_inf(u[t]) <= 0.5]
        return lib.minimise(cost, *constraints)

    return formula


@listed
def trend_filter(rng: np.random.Generator) -> Formula:
    """A piecewise linear trend in a series of 1000 values (Kim, Koh, Boyd and Gorinevsky 2009)."""
    series = np.cumsum(np.repeat(rng.uniform(-0.05, 0.05, 10), 100)) + rng.standard_normal(1000)

    def formula(lib: SimpleNamespace) -> Any:
        x = lib.Variable(1000)
        return lib.minimise(lib.sum_squares(x - series) / 2 + 50 * lib.norm1(lib.diff(x, 2)))

    return formula


@listed
def lasso(rng: np.random.Generator) -> Formula:
    """1000 coefficients from 200 dense samples."""
    X = rng.standard_normal((200, 1000))
    y = X @ (rng.standard_normal(1000) * (rng.random(1000) < 0.03)) + 0.5 * rng.standard_normal(200)
    weight = 0.05 * np.abs(X.T @ y).max()

    def formula(lib: SimpleNamespace) -> Any:
        w = lib.Variable(1000)
        return lib.minimise(lib.sum_squares(X @ w - y) / 2 + weight * lib.norm1(w))

    return formula


@listed
def svm(rng: np.random.Generator) -> Formula:
    """A linear classifier with an intercept, from 2000 sparse samples."""
    X, labels = labelled(rng)

    def formula(lib: SimpleNamespace) -> Any:
        w, intercept = lib.Variable(1000), lib.Variable()
        return lib.minimise(lib.sum_squares(w) / 2 + lib.hinge(lib.multiply(labels, X @ w + intercept)))

    return formula


@listed
def logistic_regression(rng: np.random.Generator) -> Formula:
    """The same samples, with the logistic loss and a penalty on the 1-norm."""
    X, labels = labelled(rng)

    def formula(lib: SimpleNamespace) -> Any:
        w, intercept = lib.Variable(1000), lib.Variable()
        return lib.minimise(lib.logistic(lib.multiply(-labels, X @ w + intercept)) + lib.norm1(w))

    return formula


@listed
def huber_fit(rng: np.random.Generator) -> Formula:
    """A regression on 3000 sparse samples, of which one in twenty is an outlier."""
    X = features(rng, 3000, 1000, 0.005)
    y = X @ rng.standard_normal(1000) + rng.standard_normal(3000) * np.where(rng.random(3000) < 0.05, 20, 0.5)

    def formula(lib: SimpleNamespace) -> Any:
        return lib.minimise(lib.huber(X @ lib.Variable(1000) - y, 1.0))

    return formula


@listed
def isotonic_regression(rng: np.random.Generator) -> Formula:
    """The nearest rising sequence to 1000 values."""
    y = 5 * np.log1p(np.arange(1000)) + 3 * rng.standard_normal(1000)

    def formula(lib: SimpleNamespace) -> Any:
        x = lib.Variable(1000)
        return lib.minimise(lib.sum_squares(x - y), lib.diff(x) >= 0)

    return formula


@listed
def quantile_regression(rng: np.random.Generator) -> Formula:
    """The 0.9 quantile of 3000 samples, with five covariates and an effect for each of 1000 groups."""
    X, group = rng.standard_normal((3000, 5)), rng.integers(1000, size=3000)
    y = X @ rng.standard_normal(5) + rng.standard_normal(1000)[group] + rng.standard_t(3, 3000)

    def formula(lib: SimpleNamespace) -> Any:
        w, effects, intercept = lib.Variable(5), lib.Variable(1000), lib.Variable()
        residual = y - X @ w - effects[group] - intercept
        return lib.minimise(0.5 * lib.norm1(residual) + 0.4 * residual.sum() + 0.2 * lib.norm1(effects))

    return formula


@listed
def nonnegative_least_squares(rng: np.random.Generator) -> Formula:
    """The heights of spikes in a spectrum of 1000 channels, which the instrument has blurred."""
    lags = np.arange(-10, 11)
    blur = scipy.sparse.diags_array(np.exp(-((lags / 3) ** 2) / 2), offsets=lags, shape=(1000, 1000), format="csr")
    y = blur @ (rng.exponential(1, 1000) * (rng.random(1000) < 0.05)) + 0.02 * rng.standard_normal(1000)

    def formula(lib: SimpleNamespace) -> Any:
        x = lib.Variable(1000)
        return lib.minimise(lib.sum_squares(blur @ x - y), x >= 0)

    return formula


@listed
def chebyshev_fit(rng: np.random.Generator) -> Formula:
    """The least largest error on 2000 sparse measurements with bounded noise."""
    X = features(rng, 2000, 1000, 0.005)
    y = X @ rng.standard_normal(1000) + rng.uniform(-1, 1, 2000)

    def formula(lib: SimpleNamespace) -> Any:
        return lib.minimise(lib.norm_inf(X @ lib.Variable(1000) - y))

    return formula


@cache
def _formula(name: str, seed: int) -> Formula:
    return MODELS[name](np.random.default_rng(seed))


def ours(name: str, seed: int = 0) -> m.Model:
    return _formula(name, seed)(OURS)


def theirs(name: str, seed: int = 0) -> cp.Problem:
    return _formula(name, seed)(CVXPY)


def compare(name: str, seed: int, rounds: int, patience: float) -> float:
    """Print the row of one model. Return CVXPY's time over ours, or NaN unless both found the same optimum."""
    result, reference = solve(ours(name, seed), max_seconds=patience), theirs(name, seed)
    optimum = reference.solve(cp.CLARABEL)
    difference = abs(result.objective - optimum) / abs(optimum)
    if result.status != "converged" or reference.status != cp.OPTIMAL or not difference <= AGREEMENT:
        print(f"{name:<27}{result.status} at {result.objective:.9g}; Clarabel is {reference.status} at {optimum:.9g}")
        return math.nan
    assembly, own, other = medians(
        lambda: ours(name, seed),
        lambda: solve(ours(name, seed)),
        lambda: theirs(name, seed).solve(cp.CLARABEL),
        rounds=rounds,
    )
    times = "".join(f"{ms(each):>11}" for each in (own, assembly, other))
    print(f"{name:<27}{times}{other / own:>8.2f}{difference:>12.0e}{result.iterations:>12}  {result.extras['choice']}")
    return other / own


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--models", nargs="+", choices=list(MODELS), default=list(MODELS))
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--rounds", type=int, default=3)
    parser.add_argument("--patience", type=float, default=20, help="the seconds after which our solve has failed")
    options = parser.parse_args()
    print(f"{'model':<27}{'ours':>11}{'assembly':>11}{'CVXPY':>11}{'ratio':>8}{'difference':>12}{'iterations':>12}")
    with threadpool_limits(1):
        ratios = [compare(name, options.seed, options.rounds, options.patience) for name in options.models]
    if solved := [each for each in ratios if not math.isnan(each)]:
        print(
            f"CVXPY's time over ours, on the {len(solved)} of {len(ratios)} models that agree: "
            f"{statistics.geometric_mean(solved):.2f} in geometric mean (target 1.5), "
            f"and {min(solved):.2f} at least (target 0.2)"
        )
    raise SystemExit(len(solved) < len(ratios))


if __name__ == "__main__":
    main()
