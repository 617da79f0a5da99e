"""Generated cone programs, one family for each kind of cone. Each returns the arguments of `Conic`."""

import math
from collections.abc import Callable
from typing import Any, Literal

import numpy as np
import scipy.sparse

from ....functions.cones.semidefinite import triangle

Family = Literal["robust_portfolio", "max_cut", "entropy", "p_norm"]
_ENTRIES_PER_LINE = 5


def robust_portfolio(n: int, rng: np.random.Generator) -> dict[str, Any]:
    """Maximise the worst return of n long positions that sum to 1, over an ellipsoid of returns with n/10 factors."""
    root = scipy.sparse.vstack([_sparse(n, _tenth(n), rng).T / 2, scipy.sparse.diags_array(rng.uniform(0.5, 2, n))])
    # The last unknown bounds the length of root @ x.
    A = [[np.ones((1, n)), None], [-scipy.sparse.eye_array(n), None], [None, -np.ones((1, 1))], [-root, None]]
    return {
        "c": np.append(rng.normal(2, 0.5, n), -1),
        "A": scipy.sparse.block_array(A),
        "b": np.eye(1, n + 2 + root.shape[0])[0],
        "cones": [("zero", 1), ("nonnegative", n), ("second_order", 1 + root.shape[0])],
        "sense": "max",
    }


def max_cut(n: int, rng: np.random.Generator) -> dict[str, Any]:
    """Minimise sum(x) with diag(x) - L/4 semidefinite: a bound on the cuts of a graph with n nodes and Laplacian L."""
    weights = np.triu(rng.random((n, n)) < _ENTRIES_PER_LINE / n, 1) * rng.uniform(0.5, 1.5, (n, n))
    weights += weights.T
    laplacian = np.diag(weights.sum(axis=1)) - weights
    rows, columns, factors = triangle(n)
    A = scipy.sparse.csr_array((-np.ones(n), (np.flatnonzero(rows == columns), np.arange(n))), shape=(rows.size, n))
    return {"c": np.ones(n), "A": A, "b": -laplacian[rows, columns] * factors / 4, "cones": [("semidefinite", n)]}


def entropy(n: int, rng: np.random.Generator) -> dict[str, Any]:
    """Maximise the entropy of n masses with a given sum and n/10 given moments.

    The last n unknowns are the terms t <= -x log x, which hold where (t, x, 1) lies in the exponential cone.
    """
    moments = scipy.sparse.vstack([np.ones((1, n)), _sparse(n, _tenth(n), rng).T])
    return {
        "c": np.repeat([0.0, 1.0], n),
        "A": scipy.sparse.block_array([[moments, None], [-_into_triples(n, 1), -_into_triples(n, 0)]]),
        "b": np.concatenate([moments @ rng.exponential(0.5, n), np.tile([0, 0, 1], n)]),
        "cones": [("zero", moments.shape[0])] + [("exponential", 3)] * n,
        "sense": "max",
    }


def p_norm(n: int, rng: np.random.Generator) -> dict[str, Any]:
    """Fit n/10 coefficients to n samples by the sum of |r|^1.5 over the residuals r.

    The last n unknowns are the terms t >= |r|^1.5, which hold where (t, 1, r) lies in a power cone.
    """
    samples = _sparse(n, _tenth(n), rng)
    targets = samples @ rng.standard_normal(_tenth(n)) + rng.standard_t(3, n)
    return {
        "c": np.repeat([0.0, 1.0], [_tenth(n), n]),
        "A": scipy.sparse.hstack([_into_triples(n, 2) @ samples, -_into_triples(n, 0)]),
        "b": np.column_stack([np.zeros(n), np.ones(n), targets]).ravel(),
        "cones": [("power", 1 / 1.5)] * n,
    }


def _tenth(n: int) -> int:
    return math.ceil(n / 10)


def _sparse(rows: int, columns: int, rng: np.random.Generator) -> scipy.sparse.csr_array:
    count = rows * _ENTRIES_PER_LINE
    places = np.repeat(np.arange(rows), _ENTRIES_PER_LINE), rng.integers(columns, size=count)
    return scipy.sparse.csr_array((rng.standard_normal(count), places), shape=(rows, columns))


def _into_triples(n: int, place: int) -> scipy.sparse.csr_array:
    """Return the matrix that puts each of n numbers at this place of its own triple."""
    return scipy.sparse.csr_array((np.ones(n), (3 * np.arange(n) + place, np.arange(n))), shape=(3 * n, n))


FAMILIES: dict[str, Callable[[int, np.random.Generator], dict[str, Any]]] = {
    each.__name__: each for each in (robust_portfolio, max_cut, entropy, p_norm)
}
