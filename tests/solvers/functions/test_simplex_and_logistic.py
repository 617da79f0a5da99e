import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from saddlebench.solvers import ParameterError
from saddlebench.solvers.functions import L1, Ball, Blocks, Box, GroupBall, LeastSquares
from saddlebench.solvers.functions.norms.simplex import Simplex
from saddlebench.solvers.functions.smooth.leading import Leading
from saddlebench.solvers.functions.smooth.logistic import Logistic

generators = st.integers(0, 2**32).map(np.random.default_rng)


@given(generators, st.integers(1, 12), st.sampled_from([1e-3, 1, 1e3, 1e30]))
def test_projection_on_the_simplex_is_optimal(rng, size, scale):
    v = scale * rng.standard_normal(size)
    x = Simplex().prox(v, 0.7)
    assert x.min() >= 0
    assert x.sum() == pytest.approx(1)
    # No vertex lies beyond x as seen from v.
    assert (v - x).max() <= (v - x) @ x + 1e-12 * max(1, scale)


@given(generators, st.floats(0.01, 100))
def test_moreau_identity_gives_the_prox_of_the_maximum(rng, step):
    v = rng.standard_normal(7)
    maximum = Simplex().conjugate()
    u = maximum.prox(v, step)
    assert u == pytest.approx(np.minimum(v, u.max()))
    assert (v - u).sum() == pytest.approx(step)
    assert maximum.value(u) == u.max()


@given(generators)
@pytest.mark.parametrize(
    "function", [Simplex(), Box(-1, [1, 2, 3, 4]), Ball(2), GroupBall(3), Blocks((Simplex(), 2), (Box(0, 1), 2))]
)
def test_reach_is_the_distance_to_the_farthest_point(function, rng):
    x = function.nearest(rng.standard_normal(4))
    farthest = max(np.linalg.norm(function.nearest(1e3 * v) - x) for v in rng.standard_normal((200, 4)))
    assert 0.95 * function.reach(x) <= farthest <= function.reach(x) * (1 + 1e-12)


def test_unbounded_domains_have_infinite_reach():
    assert L1().reach(np.zeros(2)) == Box(lower=0).reach(np.zeros(2)) == np.inf


@given(generators)
def test_gradients_and_lipschitz_constants(rng):
    P, d = rng.standard_normal((9, 4)), rng.standard_normal(9)
    for h, size in ((Logistic(P, d > 0), 4), (Leading(LeastSquares(P, d), 4), 6)):
        x, v = rng.standard_normal((2, size))
        value, gradient = h.value_and_gradient(x)
        assert (value, *gradient) == pytest.approx((h.value(x), *h.gradient(x)))
        assert gradient @ v == pytest.approx((h.value(x + 1e-6 * v) - h.value(x - 1e-6 * v)) / 2e-6, abs=1e-6)
        assert np.linalg.norm(h.gradient(v) - gradient) <= h.lipschitz() * np.linalg.norm(v - x)


def test_logistic_loss_does_not_overflow():
    value, gradient = Logistic([[1.0], [1.0]], [1, 2]).value_and_gradient(np.array([1e4]))
    assert (value, gradient[0]) == (1e4, 1)


def test_logistic_loss_refuses_a_third_label():
    with pytest.raises(ParameterError, match="two values, not 3"):
        Logistic(np.eye(3), [0, 1, 2])
