"""The kinds of cost matrices that `Assignment` and `Transport` can generate."""

from typing import Literal

import numpy as np

from ...runtime.arrays import Array

Kind = Literal[
    "uniform", "lognormal", "squared", "euclidean", "manhattan", "row_offsets", "machol_wien", "cosine"
]  # fmt: skip
Metric = Literal["squared", "euclidean", "manhattan", "cosine"]
_SCIPY_NAMES = {"squared": "sqeuclidean", "manhattan": "cityblock"}


def generated(kind: Kind, n: int, rng: np.random.Generator) -> Array:
    if kind in ("uniform", "row_offsets"):
        costs = rng.random((n, n))
        costs *= 10
        if kind == "row_offsets":
            costs += 1000 * rng.random((n, 1))
        return costs
    if kind == "lognormal":
        costs = rng.normal(0, 2, (n, n))
        return np.exp(costs, out=costs)
    if kind == "machol_wien":
        return np.outer(rng.permutation(n) + 1.0, rng.permutation(n) + 1.0)
    source, target = rng.standard_normal((2, n, 32)) if kind == "cosine" else rng.random((2, n, 2))
    return distances(source, target, kind)


def distances(source: Array, target: Array, metric: str) -> Array:
    from scipy.spatial.distance import cdist

    return np.asarray(cdist(source, target, _SCIPY_NAMES.get(metric, metric)))
