"""A change of units changes neither `error` nor what `auto` does.

A builder takes the units of x, of Ax and of the objective, and returns the problem with the factors that take the
plain problem's x and y to its own. Where a formula ties one unit to another, the builder ignores that one.
"""

import numpy as np
import pytest
import scipy.sparse
from scipy.sparse.linalg import aslinearoperator

from saddlebench.solvers import Point, Problem, registry, solve
from saddlebench.solvers import functions as F
from saddlebench.solvers import operators as O
from saddlebench.solvers import problems as P
from saddlebench.solvers.policies import Constant
from saddlebench.solvers.problems.programs.cones.families import robust_portfolio
from saddlebench.solvers.problems.programs.program import generated

rng = np.random.default_rng(0)
TALL, WIDE, SQUARE = rng.standard_normal((40, 12)), rng.standard_normal((15, 40)), rng.random((12, 12))
TARGETS, SIDE, FEW = rng.standard_normal(40), rng.standard_normal(15), rng.standard_normal((3, 12))
IMAGE = P.ROF.instance(10).image
PROGRAM = generated(30, 0)
GRADIENT = O.Gradient(IMAGE.shape)
BLUR = rng.random((60, 100)) * (rng.random((60, 100)) < 0.2)


class OwnL1(F.Function):
    def __init__(self, weight):
        self.weight = weight

    def value(self, x):
        return self.weight * np.abs(x).sum()

    def prox(self, v, step):
        return np.sign(v) * np.maximum(np.abs(v) - step * self.weight, 0)


class OwnFit(F.Function):
    def __init__(self, weight, b):
        self.weight, self.b = weight, b

    def value(self, x):
        return self.weight / 2 * np.sum((x - self.b) ** 2)

    def prox(self, v, step):
        return (v + step * self.weight * self.b) / (1 + step * self.weight)


class OwnSmooth(F.Smooth):
    def __init__(self, weight, unit):
        self.weight, self.unit = weight, unit

    def value(self, x):
        return self.weight * np.sqrt(1 + (x / self.unit - TARGETS[:12]) ** 2).sum()

    def gradient(self, x):
        offset = x / self.unit - TARGETS[:12]
        return self.weight / self.unit * offset / np.sqrt(1 + offset**2)


def lp(s, r, o):
    c, A, row_lower, row_upper, lower, upper = PROGRAM.values()
    A = scipy.sparse.csr_array(A.toarray() * np.reshape(r, (-1, 1)) / s)
    return P.LP(c * o / s, A, row_lower * r, row_upper * r, lower * s, upper * s, precondition=False), s, o / r


def conic(s, r, o):
    c, A, b, cones, sense = robust_portfolio(8, np.random.default_rng(0)).values()
    return P.Conic(c * o / s, A * (r / s), b * r, cones, sense=sense), s, o / r


def toy_quadratic(s, r, o):
    plain = P.ToyQuadratic(8)
    f, g, A = F.Quadratic(0.01 * o / s**2), F.Quadratic(0.1 * r * r / o), plain.A.matrix() * r / s
    return Problem(f, g, A, x0=plain.x0 * s, y0=plain.y0 * o / r), s, o / r


def stack(s, r, o, convert=O.as_operator):
    """The fit and the total variation each have a unit of their own."""
    fit = F.Quadratic(o / r**2, centre=r * BLUR @ IMAGE.ravel()).conjugate()
    g = F.Blocks((fit, 60), (F.GroupBall(20 * o / s), 200))
    A = O.Stacked(convert(BLUR * r / s), GRADIENT)
    return Problem(F.Box(lower=0), g, A), s, np.repeat([o / r, o / s], [60, 200])


BUILDERS = {
    "assignment": lambda s, r, o: (P.Assignment(o * SQUARE), 1, o),
    "basis_pursuit": lambda s, r, o: (P.BasisPursuit(WIDE * r / s, SIDE * r), s, s / r),
    "compressed_sensing": lambda s, r, o: (P.CompressedSensing(IMAGE[:8, :8] * s, 1 / s, 0.5), s, 1),
    "conic": conic,
    "constrained_least_squares": lambda s, r, o: (
        P.ConstrainedLeastSquares(TALL * o / s, TARGETS * o, FEW * r / s, SIDE[:3] * r),
        s,
        o * o / r,
    ),
    "constrained_logistic": lambda s, r, o: (
        P.ConstrainedLogistic(TALL / s, TARGETS > 0, FEW * r / s, SIDE[:3] * r, 0.1 / s**2),
        s,
        1 / r,
    ),
    "linf": lambda s, r, o: (P.LInf(WIDE * r / s, SIDE * r, 0.1 * r), np.repeat([s, r], [40, 15]), s / r),
    "lp": lp,
    "matrix_game": lambda s, r, o: (P.MatrixGame(o * FEW), 1, 1),
    "potts": lambda s, r, o: (P.Potts(IMAGE * s, 3, 0.5 * o, 10 * o, white=255 * s), o, 1),
    "qp": lambda s, r, o: (
        P.QP(SQUARE @ SQUARE.T * o / s**2, TARGETS[:12] * o / s, FEW * r / s, -r, SIDE[:3] ** 2 * r, -s, s),
        s,
        o / r,
    ),
    "ridge": lambda s, r, o: (P.Ridge(TALL * r / s, TARGETS * r, (r / s) ** 2), s, r),
    "rof": lambda s, r, o: (P.ROF(IMAGE * s, 0.05 / s), s, 1),
    "segmentation": lambda s, r, o: (P.Segmentation(IMAGE * s, 5, white=255 * s), 1, 1),
    "sqrt_lasso": lambda s, r, o: (P.SqrtLasso(WIDE * r / s, SIDE * r, 0.5 * r / s), s, 1),
    "svm": lambda s, r, o: (P.SVM(TALL / s, TARGETS > 0, 1 / s), s, 1),
    "toy_quadratic": toy_quadratic,
    "transport": lambda s, r, o: (P.Transport(o * WIDE, SIDE**2), 1, o),
    "tv_l1": lambda s, r, o: (P.TVL1(IMAGE * s), s, 1),
    "two_block": lambda s, r, o: (
        P.TwoBlock(F.Box(-s, s, SQUARE[0] * o / s), F.L1(o / r), TALL * r / s, None, TARGETS * r),
        np.repeat([s, r], [12, 40]),
        o / r,
    ),
    "ct": lambda s, r, o: (P.CT(IMAGE[:4, :5] * s, np.arange(4), 20 * s), s, s),
    "deblur": lambda s, r, o: (P.Deblur(IMAGE[:5, :5] * s, SQUARE[:2, :2], 5 * s), s, s),
    "fused_lasso": lambda s, r, o: (P.FusedLasso(TALL, TARGETS * s, s, s), s, s),
    "inpaint": lambda s, r, o: (P.Inpaint(IMAGE[:5, :5] * s, SQUARE[:5, :5] > 0.3), s, 1),
    "mri": lambda s, r, o: (P.MRI(IMAGE[None, :4, :4] * s, SQUARE[:4, :4] > 0.2, SQUARE[None, :4, :4] + 1j, s), s, s),
    "robust_pca": lambda s, r, o: (P.RobustPCA(SQUARE[:5, :5] * s), s, 1),
    "tgv": lambda s, r, o: (P.TGV(IMAGE[:4, :4] * s, 5 * s, 5 * s), s, s),
    "volume": lambda s, r, o: (P.Volume(IMAGE.reshape(4, 5, 5) * s, 10 * s), s, s),
    "a stack": stack,
    "a stack of products": lambda s, r, o: stack(s, r, o, aslinearoperator),
    "own functions": lambda s, r, o: (
        Problem(OwnL1(o / s), OwnFit(o / r**2, SIDE * r).conjugate(), aslinearoperator(WIDE * r / s)),
        s,
        o / r,
    ),
    "an own smooth term": lambda s, r, o: (
        Problem(F.Zero(), F.Linear(SIDE[:3] * r), FEW * r / s, OwnSmooth(o, s)),
        s,
        o / r,
    ),
}
UNITS = [(1e-8, 1e-8, 1e-8), (1e8, 1e8, 1e8), *10 ** rng.uniform(-8, 8, (2, 3))]


def test_every_built_in_problem_has_a_builder():
    assert set(registry.names("problem")) <= set(BUILDERS)


def iterate(problem, count):
    """A point of the problem as methods see it, whatever shape its result has."""
    kept, measure = [], problem.measure
    problem.measure = lambda point: kept.append(Point(point.x.copy(), point.y.copy())) or measure(point)
    solve(problem, "vu_condat" if problem.h is None else "ac_apdhg", max_iter=count, tol=0, kernel=False, trace=False)
    del problem.measure
    return kept[-1]


@pytest.mark.parametrize("name", BUILDERS)
def test_error_is_the_same_at_corresponding_points(name):
    plain = BUILDERS[name](1.0, 1.0, 1.0)[0]
    for x, y, _, _ in (iterate(plain, 3), iterate(plain, 40)):
        expected = plain.measure(Point(x, y)).error
        assert expected > 1e-9
        for units in UNITS:
            problem, x_factor, y_factor = BUILDERS[name](*units)
            assert problem.measure(Point(x * x_factor, y * y_factor)).error == pytest.approx(expected, rel=1e-4), units


@pytest.mark.parametrize("name", BUILDERS)
def test_auto_takes_as_long_to_the_same_solution(name):
    plain = solve(BUILDERS[name](1.0, 1.0, 1.0)[0], tol=1e-8, trace=False)
    assert plain.status == "converged"
    for units in UNITS:
        problem, x_factor, _ = BUILDERS[name](*units)
        result = solve(problem, tol=1e-8, max_iter=2 * plain.iterations + 100, trace=False)
        assert result.status == "converged", units
        x = result.x.ravel() / np.resize(x_factor, result.x.size)
        assert x == pytest.approx(plain.x.ravel(), abs=1e-3 * max(1, np.abs(plain.x).max())), units


@pytest.mark.parametrize("seed", range(5))
def test_each_row_and_column_of_a_program_may_have_its_own_unit(seed):
    draw = np.random.default_rng(seed)
    (plain, _, _), (problem, s, y_factor) = lp(1, 1, 1), lp(*(10 ** draw.uniform(-8, 8, size) for size in (30, 15, 1)))
    x, y, _, _ = iterate(plain, 30)
    assert problem.measure(Point(x * s, y * y_factor)).error == pytest.approx(plain.measure(Point(x, y)).error)
    expected = solve(plain, tol=1e-8)
    result = solve(problem, tol=1e-8, max_iter=2 * expected.iterations + 100)
    assert result.status == "converged"
    assert result.x / s == pytest.approx(expected.x, abs=1e-5)


@pytest.mark.parametrize(
    ("solver", "policy"),
    [("pdhg", "classic"), ("pdhg", "balance"), ("pdhg", "backtrack"), ("vu_condat", "balance_monitor")]
    + [(solver, None) for solver in ("malitsky_pock", "ac_pdhg", "admm", "preconditioned_admm")],
)
@pytest.mark.parametrize("name", ["ridge", "rof", "lp", "two_block", "a stack"])
def test_rescale_frees_any_method_from_units(name, solver, policy):
    def error(units):
        return solve(BUILDERS[name](*units)[0], solver, policy, rescale=True, max_iter=25, tol=0, trace=False).error

    assert error(UNITS[2]) == pytest.approx(error((1.0, 1.0, 1.0)), rel=0.05)


def test_rescaling_is_counted_and_can_be_refused():
    problem = P.Ridge(TALL * np.geomspace(1, 1e4, 12), TARGETS)
    plain, scaled = (solve(problem, "pdhg", Constant(1, 1), rescale=use, max_iter=0) for use in (None, True))
    assert scaled.matvecs > plain.matvecs
    assert solve(problem, "halpern", max_iter=500).status == "converged"
    assert solve(problem, "halpern", max_iter=500, rescale=False).status == "max_iter"
