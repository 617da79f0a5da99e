"""Optima and dual values of models that are written once, and handed both to us and to CVXPY."""

import copy
import pickle
from types import SimpleNamespace

import numpy as np
import pytest
import scipy.sparse
from scipy.sparse.linalg import LinearOperator

from saddlebench.solvers import model as m
from saddlebench.solvers import solve

cp = pytest.importorskip("cvxpy")

SHARED = ("Variable", "norm1", "norm2", "norm_inf", "sum_squares", "quad_form", "hstack", "diff", "cumsum", "mean")
OURS = SimpleNamespace(
    **{name: getattr(m, name) for name in (*SHARED, "pos", "maximum", "logistic", "huber", "kl_div", "smooth")},
    times=np.multiply,
    squares=m.sum_squares,
    moduli=m.norm1,
    total=lambda term, weights=1: weights * term,
)
THEIRS = SimpleNamespace(
    **{name: getattr(cp, name) for name in (*SHARED, "pos", "maximum", "logistic", "huber", "kl_div")},
    smooth=lambda term: term,
    times=cp.multiply,
    squares=lambda v: cp.square(cp.abs(v)),
    moduli=cp.abs,
    total=lambda term, weights=1: cp.sum(cp.multiply(weights, term)),
)

rng = np.random.default_rng(0)
A, B, C = rng.standard_normal((12, 6)), 2 * rng.standard_normal(12), 2 * rng.standard_normal(6)
TABLE, WEIGHTS = rng.standard_normal((3, 4)), rng.uniform(0.2, 3, 12) * (np.arange(12) % 5 > 0)
SIGNED, P = np.array([2, -3, 0.5, -1, 0, 4]), A.T @ A


def fit(lib, x):
    return lib.sum_squares(A @ x - B)


def through_a(lib, x):
    return fit(lib, x), [A[:3] @ x >= 1, A[3:6] @ x <= -1, x.sum() == 2]


def bounds_beside_other_terms(lib, x):
    cost = fit(lib, x) + lib.sum_squares(x - C) + lib.norm1(x - 0.3) + C @ x
    return cost, [x >= -0.1, lib.times(SIGNED, x) <= 0.1, x[:2] >= -0.05, 2 * x[4] == 1]


def only_f(lib, x):
    return lib.sum_squares(x - C), [x <= 0.5, -x <= 1]


def a_variable_on_the_right(lib, x):
    z = lib.Variable(3)
    return fit(lib, x) + lib.sum_squares(z - 5), [1e2 * A[:3] @ x == z, z <= 1]


def a_ball_in_f(lib, x):
    return fit(lib, x) + C @ x, [3 * lib.norm2(2 * x - 0.1) + 1 <= 2]


def a_one_norm_ball_in_f(lib, x):
    return fit(lib, x), [lib.norm1(x) <= 0.5]


def balls_in_g(lib, x):
    return fit(lib, x), [lib.sum_squares(A[:4] @ x) <= 0.3, lib.norm_inf(A[4:] @ x) <= 0.6, lib.norm2(x) <= 50]


def a_max_norm_in_f(lib, x):
    return fit(lib, x), [-lib.norm_inf(x) >= -0.2]


def second_order_cone(lib, x):
    return fit(lib, x), [2 * lib.norm2(A[:4] @ x - 1) <= C @ x + 1]


def one_norm_cone(lib, x):
    return fit(lib, x), [C @ x + 1 >= lib.norm1(A[:4] @ x - 1)]


def max_norm_cone(lib, x):
    t = lib.Variable()
    return t + lib.sum_squares(x), [lib.norm_inf(A @ x - B) + x[0] <= t]


def quadratic_form(lib, x):
    return lib.quad_form(x, P) / 2 + 5 * C @ x, [x >= -0.2, x.sum() == 1]


def tracking_error(lib, x):
    return lib.quad_form(x - C, scipy.sparse.csr_array(P)) + lib.quad_form(x[:2], P[:2, :2]), [x >= 0, x.sum() <= 1]


def maximised(lib, x):
    return 5 * C @ x - fit(lib, x) - lib.norm1(x) + 7, [x.sum() == 1, x >= -0.1, x[0] + x[1] <= -0.1]


def sequences(lib, x):
    X = lib.Variable((3, 4))
    cost = lib.sum_squares(X - TABLE) + lib.sum_squares(lib.hstack([x, 1, lib.mean(X, axis=0)]) - B[:11])
    return cost, [lib.diff(X) >= 0.1, lib.cumsum(X)[1:] <= 0.3, lib.diff(x, 2) == 0, lib.mean(x) == 1]


def outer_sum(lib, x):
    v = lib.Variable(6)
    return lib.sum_squares(x - C) + lib.sum_squares(v - 2 * C), [x[:, None] + v[None, :] <= P / 4 + np.eye(6)]


def in_a_loop(lib, x):
    z, each = lib.Variable(12), [lib.Variable() for _ in range(12)]
    cost, constraints = lib.sum_squares(x), []
    for i in range(12):
        cost += (i + 1) * lib.sum_squares(z[i] - B[i]) + lib.norm1(A[i] @ x - z[i]) + lib.sum_squares(each[i] - i)
        constraints += [z[i] >= -1, A[i] @ x + (i + 1) * each[i] <= 3 * i, each[i] >= 0.5 * i - 2]
    return cost, constraints


def losses_in_a_loop(lib, x):
    cost = 0
    for i in range(12):
        cost += (i + 1) * lib.total(lib.logistic(A[i] @ x - B[i])) + lib.total(lib.huber(3 * A[i] @ x + B[i], 0.5)) / (
            i + 1
        )
    return cost, [x >= -0.1]


def norms_in_a_loop(lib, x):
    z, cost, constraints = lib.Variable(24), lib.sum_squares(x - 1), []
    for i in range(12):
        pair = z[2 * i : 2 * i + 2]
        cost += lib.sum_squares(pair - B[i]) + (i + 1) / 10 * lib.norm2(pair - x[:2] - 1)
        constraints.append(lib.norm2((i + 1) * pair - 1) <= 2 + i if i % 6 else lib.norm2(pair) <= 1)
    return cost, constraints


def cones_in_a_loop(lib, x):
    return fit(lib, x), [lib.norm2((i + 1) * x[: 2 + i % 3]) <= 3 - A[i] @ x for i in range(12)]


def compare(write, shape=6, **variable):
    x = m.Variable(shape, **variable)
    (ours, constraints), (theirs, references) = write(OURS, x), write(THEIRS, cp.Variable(shape, **variable))
    own_sense, sense = (m.maximise, cp.Maximize) if write is maximised else (m.minimise, cp.Minimize)
    optimum = cp.Problem(sense(theirs), references).solve(cp.CLARABEL)
    result = solve(model := own_sense(ours, constraints), kernel=False, trace=False, tol=1e-8, max_iter=10_000)
    assert (result.status, result.objective) == ("converged", pytest.approx(optimum, rel=1e-6))
    for constraint, reference in zip(constraints, references, strict=True):
        assert result.dual(constraint).shape == reference.shape
        expected = np.reshape(reference.dual_value, reference.shape)
        assert result.dual(constraint) == pytest.approx(expected, rel=2e-3, abs=2e-3), constraint
    assert not constraints or max(np.abs(result.dual(each)).max() for each in constraints) > 0.01
    return model, result


@pytest.mark.parametrize(
    "write",
    [
        *(through_a, bounds_beside_other_terms, only_f, a_variable_on_the_right, a_ball_in_f, a_one_norm_ball_in_f),
        *(balls_in_g, a_max_norm_in_f, second_order_cone, one_norm_cone, max_norm_cone, quadratic_form, tracking_error),
        *(maximised, sequences, outer_sum),
    ],
)
def test_the_optimum_and_the_duals_are_cvxpys(write):
    compare(write)


@pytest.mark.parametrize("write", [in_a_loop, losses_in_a_loop, norms_in_a_loop, cones_in_a_loop])
def test_what_is_written_in_a_loop_is_merged(write):
    model, result = compare(write)
    assert all(len(blocks) <= 2 for blocks in model._terms().blocks())
    assert solve(model, x0=result.x, y0=result.y, max_iter=0, kernel=False).error < 1e-6


def test_complex_constraints():
    def write(lib, x):
        return lib.total(lib.squares(x - 1j * C), WEIGHTS[1:7] + 1), [
            x[0] == 1 + 2j,
            A[:2] @ x == 1j,
            lib.norm2(x[3:]) <= 0.5,
        ]

    compare(write, complex=True)


TERMS = {
    "sum_squares": lambda lib, v: lib.squares(v),
    "norm1": lambda lib, v: lib.moduli(v),
    "logistic": lambda lib, v: lib.logistic(v),
    "smooth": lambda lib, v: lib.smooth(lib.logistic(v) + lib.squares(v)),
    "huber": lambda lib, v: lib.huber(v, 0.7),
    "kl_div": lambda lib, v: lib.kl_div(np.arange(12), v + 8),
    "pos": lambda lib, v: lib.pos(v),
    "maximum": lambda lib, v: lib.maximum(2 * v, 1 - v) + lib.maximum(B, v),
}


@pytest.mark.parametrize("name", TERMS)
def test_weights_for_samples(name):
    compare(lambda lib, x: (lib.total(TERMS[name](lib, A @ x - B), WEIGHTS) + lib.sum_squares(x), []))


def test_a_quadratic_form_about_a_distant_point_keeps_its_digits():
    x, z, far = m.Variable(6), cp.Variable(6), 1e8
    optimum = cp.Problem(cp.Minimize(cp.quad_form(z - C, P)), [z >= 0]).solve(cp.CLARABEL)
    result = solve(m.minimise(m.quad_form(x - C - far, P), x >= far), kernel=False, max_iter=2000)
    assert result.objective == pytest.approx(optimum, rel=1e-5)


def test_y_keeps_the_order_of_merged_constraints():
    x = m.Variable(24)
    pairs = [(x[i] + x[i + 12] == i, x[i] - x[i + 12] <= -i) for i in range(12)]
    result = solve(m.minimise(m.sum_squares(x), pairs), kernel=False, tol=1e-9)
    assert result.y == pytest.approx(np.outer(np.arange(12), [-1, 1]).ravel(), abs=1e-5)


def test_a_bound_that_is_given_twice_has_its_multiplier_once():
    x = m.Variable(2)
    first, second = x >= 1, 2 * x >= 2
    result = solve(m.minimise(m.sum_squares(x), first, second, first), kernel=False)
    assert result.dual(first) + 2 * result.dual(second) == pytest.approx([2, 2])


def test_duals_reach_callbacks_and_copies():
    x, seen = m.Variable(6, name="x"), []
    K, bound = LinearOperator(A.shape, lambda v: A @ v, lambda y: A.T @ y), x >= 0
    model = m.minimise(m.sum_squares(m.apply(K, x) - B), bound)
    result = solve(copy.copy(model), "pdhg", kernel=False, tol=1e-9, callback=lambda k, at: seen.append(at.dual(bound)))
    gradient = pytest.approx(2 * A.T @ (A @ result[x] - B), abs=1e-3)
    assert seen[-1] == gradient
    assert pickle.loads(pickle.dumps(result)).dual(copy.deepcopy(bound)) == gradient
    with pytest.raises(m.ModelError, match="x >= 0: is no constraint of the model"):
        result.dual(x >= 0)
    with pytest.raises(TypeError, match="takes a model's constraint"):
        result.dual(x)


def test_a_maximum_that_is_cut_short_reports_its_own_point():
    x = m.Variable(6)
    model = m.maximise(3 - m.norm1(A @ x - B))
    result = solve(model, "pdhg", kernel=False, max_iter=30)
    assert result.objective == pytest.approx(3 - np.abs(A @ result[x] - B).sum())
    assert result.objective > result.trace["objective"][0]
    assert model._ranking_floor() is None
