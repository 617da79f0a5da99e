import numpy as np
import pytest

from saddlebench.solvers import Problem, problems
from saddlebench.solvers.functions import L1, Box, LeastSquares, Linear


def _tiny(smooth=False, b=(1.0, 2.0)):
    h = LeastSquares(np.diag([1.0, 2, 3]), np.zeros(3)) if smooth else None
    return Problem(Box(0, 1, linear=1.0), Linear(b), [[1, 2, 0], [0, 1, 3]], h)


def _instance(name, scale=1.0):
    """The eight reference instances, with both sides of the constraints multiplied by `scale`."""
    if name == "game":
        return problems.MatrixGame(scale * problems.MatrixGame.instance(30, seed=1).A.matrix())
    if name == "lp":
        rng = np.random.default_rng(2)
        A = scale * rng.standard_normal((10, 30))
        b = A @ rng.uniform(0, 1, 30)
        return Problem(Box(0, 1, rng.standard_normal(30)), Linear(b), A)
    if name == "assign":
        A = scale * np.vstack([np.kron(np.eye(8), np.ones(8)), np.kron(np.ones(8), np.eye(8))])
        return Problem(Box(0, 1, np.random.default_rng(6).uniform(0, 1, 64)), Linear(np.full(16, scale)), A)
    if name == "bp":
        rng = np.random.default_rng(3)
        A = scale * rng.standard_normal((20, 60))
        return Problem(L1(), Linear(A[:, :4] @ rng.standard_normal(4)), A)
    if name in ("two", "stwo"):
        p = problems.TwoBlock.instance(10, b_size=1000, smooth=name == "stwo", seed=4)
        return problems.TwoBlock(p.smooth_F or p.F, p.G, scale * p.K.matrix(), scale * p.B.entries, scale * p.b)
    if name == "ls":
        p = problems.ConstrainedLeastSquares.instance(20, seed=5)
        return type(p)(p.h.P, p.h.d, scale * p.A.matrix(), scale * p.g.linear)
    p = problems.ConstrainedLogistic.instance(20, seed=5)
    return type(p)(p.h.P, p.h.labels, scale * p.A.matrix(), scale * p.g.linear)


def _eliminated(problem):
    """A two-block reference instance with w eliminated: G is |Bw|₁, so g is -<b, y> on the unit cube."""
    return Problem(problem.F, Box(-1, 1, linear=-problem.b), problem.K, problem.smooth_F)


@pytest.fixture(scope="session")
def tiny():
    return _tiny


@pytest.fixture(scope="session")
def instance():
    return _instance


@pytest.fixture(scope="session")
def eliminated():
    return _eliminated


@pytest.fixture(scope="session")
def optimum():
    return {
        "lp": -5.6575834,
        "assign": 1.1834882,
        "bp": 4.3804500,
        "two": 1.9449177,
        "stwo": 12.2123145,
        "ls": 33.6945542,
        "logit": 49.7749017,
    }
