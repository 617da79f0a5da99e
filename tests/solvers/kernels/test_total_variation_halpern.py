import numpy as np
import pytest

from saddlebench.solvers import Problem, solve
from saddlebench.solvers.functions import GroupBall, Separable
from saddlebench.solvers.methods import Halpern
from saddlebench.solvers.operators import Gradient
from saddlebench.solvers.problems import ROF, TVL1


def own_problem(image):
    f = Separable(quadratic=0.1, linear=image / 100, centre=image, left=-0.2, right=0.4, lower=20, upper=200)
    return Problem(f, GroupBall(3.0), Gradient(image.shape))


def assert_same(problem, tolerance):
    assert problem.kernel(Halpern()) is not None
    fused, plain = (solve(problem, "halpern", tol=0, max_iter=40, kernel=each) for each in (True, False))
    np.testing.assert_allclose(fused.x, plain.x, atol=255 * tolerance)
    np.testing.assert_allclose(fused.y, plain.y, atol=255 * tolerance)
    np.testing.assert_allclose(
        fused.trace["dual_residual"][1:20], plain.trace["dual_residual"][1:20], rtol=1e-3, atol=1e-6
    )
    assert fused.matvecs == plain.matvecs


@pytest.mark.parametrize("shape", [(1, 1), (1, 9), (9, 1), (2, 2), (3, 5), (18, 37)])
@pytest.mark.parametrize("build", [ROF, TVL1, lambda image: TVL1(image, dualise=False), own_problem])
def test_iterates_are_the_generic_paths(build, shape):
    assert_same(build(np.random.default_rng(0).uniform(0, 255, shape)), 1e-10)


@pytest.mark.parametrize("shape", [(3, 1, 4), (2, 5, 7)])
def test_channels_stay_apart(shape):
    assert_same(own_problem(np.random.default_rng(0).uniform(0, 255, shape)), 1e-10)


def test_single_precision():
    assert_same(TVL1.instance(16, dtype="float32"), 1e-4)
