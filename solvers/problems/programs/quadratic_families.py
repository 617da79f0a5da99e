"""The families of quadratic programs on which solvers are usually compared (after Stellato et al. 2020).

Each function returns the arguments of `QP`. A column of a random matrix has about five entries, so that the nonzeros
grow in proportion to n.
"""

from collections.abc import Callable
from typing import Any, Literal

import numpy as np
import scipy.sparse
from numpy.random import Generator
from scipy.sparse import block_array, block_diag, diags_array, eye_array, kron

from .program import ENTRIES_PER_COLUMN

Family = Literal["portfolio", "control", "lasso", "huber", "random"]


def _sparse(rows: int, columns: int, rng: Generator) -> scipy.sparse.csr_array:
    count = ENTRIES_PER_COLUMN * max(rows, columns)
    places = np.arange(count) % rows, rng.permutation(np.arange(count) % columns)
    return scipy.sparse.csr_array((rng.standard_normal(count), places), shape=(rows, columns))


def _equations(P: Any, c: Any, A: Any, b: Any, lower: Any, upper: Any = None) -> dict[str, Any]:
    return {"P": P, "c": c, "A": A, "row_lower": b, "row_upper": b, "lower": lower, "upper": upper}


def portfolio(n: int, rng: Generator) -> dict[str, Any]:
    """Long-only weights of n assets that add up to 1, with a risk of n/20 factors, whose exposures are variables."""
    factors = max(1, n // 20)
    loadings = _sparse(factors, n, rng)
    P = diags_array(2 * np.append(rng.uniform(0, factors**0.5, n), np.ones(factors)))
    A = block_array([[loadings, -eye_array(factors)], [np.ones((1, n)), None]])
    c, lower = np.append(-rng.standard_normal(n), np.zeros(factors)), np.repeat([0, -np.inf], [n, factors])
    return _equations(P, c, A, np.append(np.zeros(factors), 1), lower)


def control(n: int, rng: Generator) -> dict[str, Any]:
    """Steer a stable system of ten states to rest, by five bounded inputs over n/15 steps."""
    states, inputs, steps = 10, 5, max(1, n // 15)
    dynamics = np.eye(states) + 0.1 * rng.standard_normal((states, states))
    dynamics *= 0.98 / np.abs(np.linalg.eigvals(dynamics)).max()
    root, gains = rng.standard_normal((states, states)), rng.standard_normal((states, inputs))
    P = block_diag([kron(eye_array(steps), root @ root.T), 0.1 * eye_array(steps * inputs)])
    A = block_array(
        [[eye_array(steps * states) - kron(eye_array(steps, k=-1), dynamics), kron(eye_array(steps), -gains)]]
    )
    b = np.append(dynamics @ rng.uniform(-3, 3, states), np.zeros((steps - 1) * states))
    limit = np.repeat([np.inf, 0.1], [steps * states, steps * inputs])
    return _equations(P, np.zeros(limit.size), A, b, -limit, limit)


def _samples(rows: int, columns: int, rng: Generator) -> tuple[Any, Any]:
    X = _sparse(rows, columns, rng)
    return X, X @ (rng.standard_normal(columns) * (rng.random(columns) < 0.5)) + 0.3 * rng.standard_normal(rows)


def lasso(n: int, rng: Generator) -> dict[str, Any]:
    """A lasso with n/4 features, split into positive and negative parts, and n/2 residuals."""
    features, rows = n // 4, n // 2
    X, b = _samples(rows, features, rng)
    sizes, weight = [2 * features, rows], np.abs(X.T @ b).max() / 5
    A = block_array([[X, -X, -eye_array(rows)]])
    return _equations(
        diags_array(np.repeat([0.0, 1], sizes)), np.repeat([weight, 0], sizes), A, b, np.repeat([0, -np.inf], sizes)
    )


def huber(n: int, rng: Generator) -> dict[str, Any]:
    """A Huber fit of n/10 features to 3n/10 samples, of which a twentieth are outliers."""
    features = max(1, n // 10)
    rows = 3 * features
    X, b = _samples(rows, features, rng)
    b += 10 * rng.random(rows) * (rng.random(rows) < 0.05)
    sizes, one = [features, rows, 2 * rows], eye_array(rows)
    P, c, lower = (
        diags_array(np.repeat([0.0, 1, 0], sizes)),
        np.repeat([0, 0, 1], sizes),
        np.repeat([-np.inf, -np.inf, 0], sizes),
    )
    return _equations(P, c, block_array([[X, -one, -one, one]]), b, lower)


def random(n: int, rng: Generator) -> dict[str, Any]:
    """A sparse P of rank n/4 plus a small diagonal, and n/2 two-sided rows around a random point."""
    root, A = _sparse(n // 4, n // 2, rng), _sparse(n // 2, n, rng)
    P = block_diag([root.T @ root, 0 * eye_array(n - n // 2)]) + 0.01 * eye_array(n)
    middle, widths = A @ rng.standard_normal(n), rng.random((2, n // 2))
    rows = {"row_lower": middle - widths[0], "row_upper": middle + widths[1]}
    return {"P": P, "c": rng.standard_normal(n), "A": A, **rows, "lower": None}


FAMILIES: dict[str, Callable[[int, Generator], dict[str, Any]]] = {
    each.__name__: each for each in (portfolio, control, lasso, huber, random)
}
