"""A projection p of v is right if p is in the cone, p - v is in the dual cone, and the two are orthogonal."""

import itertools

import numpy as np
import pytest

from saddlebench.solvers import ParameterError
from saddlebench.solvers import functions as F
from saddlebench.solvers.runtime import compiled

rng = np.random.default_rng(0)
# Every combination of signs, zeros and far sizes, and random triples whose entries differ by many orders.
TRIPLES = np.vstack(
    [
        list(itertools.product([-1e9, -1, -1e-9, -1e-40, 0, 1e-40, 1e-9, 1, 1e9], repeat=3)),
        rng.standard_normal((2000, 3)) * 10 ** rng.uniform(-3, 3, (2000, 3)),
    ]
)
SLACK = 1e-12
both_paths = pytest.mark.parametrize("is_compiled", [False, True])


def decomposed(cones, v, is_compiled):
    """Return the part in the cone and minus the part in the polar cone, for rows that are scaled to the length 1."""
    with compiled.using(is_compiled):
        p = cones.prox(v.ravel(), 1.0).reshape(v.shape)
    lengths = np.linalg.norm(v, axis=1, keepdims=True) + 1e-300
    p, d = p / lengths, (p - v) / lengths
    assert np.abs(np.sum(p * d, axis=1)).max() < SLACK
    return p, d


@both_paths
def test_exponential_cones(is_compiled):
    p, d = decomposed(F.ExponentialCones(len(TRIPLES)), TRIPLES, is_compiled)
    r, s, t = (p + SLACK * np.array([-1, 1, 3])).T
    assert (r <= s * np.log(t / s)).all()
    u, v, w = (d + SLACK * np.array([-1, 1, 1])).T
    assert (v >= u - u * np.log(-u / w)).all()


@both_paths
def test_power_cones(is_compiled):
    alpha = rng.choice([1e-3, 0.2, 0.5, 0.99], len(TRIPLES))
    p, d = decomposed(F.PowerCones(alpha), TRIPLES, is_compiled)
    for x, y, z in (p.T, d.T / [alpha, 1 - alpha, alpha**0]):
        assert ((x + SLACK) ** alpha * (y + SLACK) ** (1 - alpha) >= np.abs(z) - SLACK).all()


@both_paths
def test_second_order_cones(is_compiled):
    for part in decomposed(F.SecondOrderCones([3] * len(TRIPLES)), TRIPLES, is_compiled):
        assert (np.hypot(part[:, 1], part[:, 2]) <= part[:, 0] + SLACK).all()
    with compiled.using(is_compiled):
        assert F.SecondOrderCones([1, 3, 1, 2]).prox([-1, 0, 6, 8, 2, 2, 1], 1.0).tolist() == [0, 5, 3, 4, 2, 2, 1]


def test_semidefinite_cones_of_mixed_sides():
    def packed(matrices):
        return [M[i, j] * (1 if i == j else 2**0.5) for M in matrices for j in range(len(M)) for i in range(j, len(M))]

    sides = [3, 1, 5, 3, 2, 3]
    spectra = [rng.standard_normal(side) + shift for side, shift in zip(sides, [0, 0, 0, 9, -9, -9], strict=True)]
    bases = [np.linalg.qr(rng.standard_normal((side, side))).Q for side in sides]
    given, expected = (
        packed([Q * np.maximum(values, least) @ Q.T for Q, values in zip(bases, spectra, strict=True)])
        for least in (-np.inf, 0)
    )
    assert F.SemidefiniteCones(sides).prox(given, 1.0) == pytest.approx(expected, abs=1e-12)


@both_paths
@pytest.mark.parametrize(
    "cones", [F.SecondOrderCones(3), F.SemidefiniteCones(2), F.ExponentialCones(), F.PowerCones(0.3)]
)
def test_a_diverged_point_stays_visible(cones, is_compiled):
    with compiled.using(is_compiled):
        assert np.isnan(cones.prox([1, np.nan, 1], 1.0)).any()


@pytest.mark.parametrize(
    ("kind", "given"),
    [(F.SecondOrderCones, [3, 0]), (F.SemidefiniteCones, 2.5), (F.ExponentialCones, 0), (F.PowerCones, [0.5, 1])],
)
def test_wrong_sizes_are_refused(kind, given):
    with pytest.raises(ParameterError, match="must be"):
        kind(given)
