import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import minimize_scalar

from saddlebench.solvers import ParameterError
from saddlebench.solvers import functions as F
from saddlebench.solvers.functions.base import Conjugate

SIZE = 6


def examples(rng):
    def vector():
        return rng.standard_normal(SIZE)

    def or_infinite(values, sign):
        return np.where(rng.random(SIZE) < 0.4, sign * np.inf, values)

    low = vector()
    lower, upper = or_infinite(low, -1), or_infinite(low + rng.random(SIZE), 1)
    mixed = rng.random(SIZE) * (rng.random(SIZE) < 0.5)
    return [
        F.Zero(),
        F.Linear(vector()),
        F.Box(lower, upper, vector()),
        F.Box(0, np.inf),
        F.BoxSupport(lower, upper),
        F.L1(0.7, vector()),
        F.L1(rng.random(SIZE)),
        F.Quadratic(2.0, vector()),
        F.Quadratic(0.1 + rng.random(SIZE), vector(), vector()),
        F.Separable(quadratic=mixed, linear=vector(), centre=vector(), left=-0.3, right=0.8, lower=lower, upper=upper),
        F.Ball(1.5, vector()),
        F.GroupBall(0.6, 2),
        F.GroupBall(1.0, 3),
        F.Blocks((F.GroupBall(), 4), (F.L1(2.0), 2)),
    ]


@given(st.integers(0, 10**6), st.floats(0.01, 20))
def test_no_point_beats_the_prox(seed, step):
    rng = np.random.default_rng(seed)
    for function in examples(rng):
        for f in (function, function.conjugate()):
            v = 3 * rng.standard_normal(SIZE)
            kept = v.copy()
            x = f.prox(v, step)
            np.testing.assert_array_equal(v, kept)
            np.testing.assert_allclose(f.nearest(x), x, atol=1e-9)
            best = step * f.value(x) + np.sum((x - v) ** 2) / 2
            for scale in (1, 1e-2, 1e-4):
                other = f.nearest(x + scale * rng.standard_normal(SIZE))
                assert step * f.value(other) + np.sum((other - v) ** 2) / 2 >= best - 1e-9


@given(st.integers(0, 10**6), st.floats(0.01, 20))
def test_moreau_and_fenchel(seed, step):
    rng = np.random.default_rng(seed)
    for f in examples(rng):
        v = 3 * rng.standard_normal(SIZE)
        x = f.prox(v, step)
        slope = (v - x) / step
        for conjugate in (f.conjugate(), Conjugate(f)):
            np.testing.assert_allclose(conjugate.prox(v / step, 1 / step), slope, atol=1e-9)
            # Fenchel's inequality is tight at a subgradient.
            assert f.value(x) + conjugate.value(slope) == pytest.approx(x @ slope, abs=1e-7)
        np.testing.assert_allclose(f.conjugate_nearest(slope), slope, atol=1e-9)
        other = f.conjugate_nearest(3 * rng.standard_normal(SIZE))
        assert f.value(x) + f.conjugate_value(other) >= x @ other - 1e-8


@pytest.mark.parametrize("v", np.linspace(-6, 6, 9))
def test_separable_prox_against_a_scalar_search(v):
    f = F.Separable(quadratic=0.5, linear=0.2, centre=1, left=-0.4, right=0.9, lower=-2, upper=2.5)

    def cost(x):
        return 0.7 * (0.25 * (x - 1) ** 2 + 0.2 * x + max(0.9 * (x - 1), -0.4 * (x - 1))) + (x - v) ** 2 / 2

    found = minimize_scalar(cost, bounds=(-2, 2.5), options={"xatol": 1e-10})
    assert f.prox(np.array([v]), 0.7)[0] == pytest.approx(found.x, abs=1e-6)


def test_complex_modulus_shrinks_along_the_phase():
    modulus = F.GroupBall(components=1).conjugate()
    np.testing.assert_allclose(modulus.prox(np.array([3 + 4j, 0.5j]), 1.0), [2.4 + 3.2j, 0], atol=1e-15)


def test_least_squares_gradient_and_constant():
    rng = np.random.default_rng(0)
    P, x, direction = rng.standard_normal((5, 3)), rng.standard_normal(3), rng.standard_normal(3)
    h = F.LeastSquares(P, rng.standard_normal(5))
    assert (h.value(x + direction) - h.value(x - direction)) / 2 == pytest.approx(h.gradient(x) @ direction)
    assert h.lipschitz() == pytest.approx(np.linalg.norm(P, 2) ** 2)


def test_a_negative_weight_is_refused():
    with pytest.raises(ParameterError, match="not convex"):
        F.L1(-1.0)


def test_an_override_that_would_be_ignored_is_refused():
    with pytest.raises(TypeError, match="override prox_into"):
        type("Positive", (F.L1,), {"prox": lambda self, v, step: np.maximum(v - step, 0)})
