import pickle
import re
import tracemalloc

import numpy as np
import pytest
from scipy.optimize import linprog
from scipy.sparse.linalg import LinearOperator

from saddlebench.solvers import Problem, functions, solve
from saddlebench.solvers import model as m
from saddlebench.solvers import problems as P
from saddlebench.solvers.operators import Diagonal
from saddlebench.solvers.runtime import compiled

rng = np.random.default_rng(0)
IMAGE, A, B = rng.random((6, 5)), rng.standard_normal((8, 5)), rng.standard_normal(8)
X, V = m.Variable((6, 5), name="x"), m.Variable(5, name="v")

MISTAKES = {
    "x - array[5, 6]: the shapes (6, 5) and (5, 6) do not fit": lambda: X - IMAGE.T,
    "v - array[5, 1]: the shapes (5,) and (5, 1) do not fit": lambda: V - np.ones((5, 1)),
    "array[5, 8] @ v: the shapes": lambda: A.T @ V,
    "-0.1 * tv(x): a negative weight": lambda: m.minimise(-0.1 * m.tv(X)),
    "-1 * norm1(x): a negative weight": lambda: m.tv(X) - m.norm1(X),
    "v * x: a product of two variables": lambda: X * V,
    "x @ v: a product of two variables": lambda: X @ V,
    "norm1(tv(x)): has no prox here": lambda: m.norm1(m.tv(X)),
    "tv(x) <= 1: has no prox here": lambda: m.tv(X) <= 1,
    "norm2(v) >= 1: is not convex": lambda: m.norm2(V) >= 1,
    "kl_div(array[8], array[8, 5] @ v): counts must not be negative": lambda: m.kl_div(B, A @ V),
    "hinge(fft(v)): is defined for real numbers": lambda: m.hinge(m.fft(V)),
    "nuclear_norm(v): needs a matrix": lambda: m.nuclear_norm(V),
    "v - array[5]: the data must be finite": lambda: V - np.full(5, np.nan),
    "v >= 0: is a constraint": lambda: 0 <= V <= 1,
    "v <= 0: cannot hold together with": lambda: m.minimise(0, V >= 1, V <= 0),
    "norm1(v): is convex, and maximise needs": lambda: m.maximise(V.sum() + m.norm1(V)),
    "array[5] * norm2(v): norm2(v) is no sum over entries": lambda: np.ones(5) * m.norm2(V),
    "array[8] * pos(v): weights of shape (8,) do not fit": lambda: np.ones(8) * m.pos(V),
    "array[5] * pos(v): weights of both signs": lambda: (np.arange(5) - 2) * m.pos(V),
    "array[5] * (pos(v) + 1): a constant has no entries": lambda: np.ones(5) * (m.pos(V) + 1),
    "array[5] * norm1(v) <= 1: has no prox here": lambda: np.ones(5) * m.norm1(V) <= 1,
    "norm2(v) <= norm1(v): is not convex": lambda: m.norm2(V) <= m.norm1(V),
    "norm2(v) <= v: a term is one real number": lambda: m.norm2(V) <= V,
    "sum_squares(v) <= v[0]: has no prox here": lambda: m.sum_squares(V) <= V[0],
    "norm1(fft(v)) <= v[0]: has no prox here": lambda: m.norm1(m.fft(V)) <= V[0],
    "maximum(v, 0, 1): has no prox here": lambda: m.maximum(V, 0, 1),
    "quad_form(v, array[5, 5]): P is not convex": lambda: m.quad_form(V, 1 - 0.5 * np.eye(5)),
    "quad_form(v, array[4, 4]): needs a vector of 4 entries": lambda: m.quad_form(V, np.eye(4)),
    "v[1] <= -1: cannot hold together with v[0] >= 0": lambda: m.minimise(
        0, [v >= 0 for v in V], V[0] <= 1, V[1] <= -1
    ),
    "minimise(v): a term is one real number": lambda: m.minimise(V),
}


@pytest.mark.parametrize("message", MISTAKES)
def test_a_mistake_is_refused_by_its_term(message):
    with pytest.raises(m.ModelError, match="^" + re.escape(message)):
        MISTAKES[message]()


def test_an_atom_that_is_missing_points_to_cvxpy():
    with pytest.raises(AttributeError, match=r"log_sum_exp.*from_cvxpy"):
        _ = m.log_sum_exp


def test_a_model_that_fits_a_kernel_gets_it():
    own, built_in = (
        solve(each, "pdhg", max_iter=30)
        for each in (m.minimise(m.tv(X) + m.sum_squares(IMAGE - X) * 2), P.ROF(IMAGE, 4))
    )
    assert own.kernel == built_in.kernel != ""
    assert own[X] == pytest.approx(built_in.x)


def test_a_linear_program_has_the_optimum_of_highs():
    result = solve(m.minimise(A[0] @ V + 3, (row @ V <= 1 for row in A), V >= -2, V[:2] <= [np.inf, 0.5]), kernel=False)
    reference = linprog(A[0], A, np.ones(8), bounds=[(-2, 0.5 if i == 1 else None) for i in range(5)])
    assert result.objective == pytest.approx(reference.fun + 3, abs=1e-5)


@pytest.mark.parametrize("is_model", [True, False])
def test_products_inside_a_smooth_term_count_as_work(is_model):
    K = LinearOperator(A.shape, lambda v: A @ v, lambda y: A.T @ y)
    problem = Problem(functions.Zero(), functions.Ball(), np.eye(5), functions.LeastSquares(K, B))
    if is_model:
        problem = m.minimise(m.smooth(m.sum_squares(m.apply(K, V) - B)) + m.tv(V))
    short, long = (solve(problem, "vu_condat", tol=0, max_iter=count, kernel=False).matvecs for count in (10, 30))
    assert long - short == 20 * 4


def test_a_start_by_variables_and_the_values_of_expressions():
    model = pickle.loads(pickle.dumps(m.minimise(m.sum_squares(1e3 * X - V) + m.norm1(A @ V - B))))
    x, v = model.variables
    result = solve(model, x0={x: IMAGE, v: 2}, max_iter=0, kernel=False)
    assert result[x - v] == pytest.approx(IMAGE - 2)
    assert result[X] == pytest.approx(IMAGE)
    with pytest.raises(m.ModelError, match="no variable of the model"):
        result[m.Variable(X.shape, name="x")]


def test_the_output_of_any_operator_fits_flat_and_shaped_data():
    for operator, given in ((np.eye(30), IMAGE), (Diagonal(np.ones((6, 5))), IMAGE.ravel())):
        assert solve(m.minimise(m.sum_squares(given - m.apply(operator, X))), kernel=False)[X] == pytest.approx(
            IMAGE, abs=1e-3
        )


def test_products_allocate_no_vector():
    x = m.Variable((128, 128))
    operator = m.minimise(m.sum_squares(m.convolve(x, IMAGE[:3, :3])) + m.tv(x) + m.norm1(m.grad(x) - 2 * x)).A
    v, y = np.ones(operator.shape[1]), np.ones(operator.shape[0])
    with compiled.using(True):
        operator.adjoint(operator.apply(v, y), v)
        tracemalloc.start()
        operator.adjoint(operator.apply(v, y), v)
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
    assert peak < v.nbytes / 4


@pytest.mark.parametrize("boundary", ["zero", "periodic", "reflect", "nearest"])
@pytest.mark.parametrize("shape", [(40,), (12, 13), (6, 5, 7)])
@pytest.mark.parametrize("is_even", [False, True])
def test_the_norm_of_stacked_convolutions_and_differences_is_bounded_closely(boundary, shape, is_even):
    psf = np.random.default_rng(0).standard_normal((3,) * min(len(shape), 2))
    for axis in range(psf.ndim * is_even):
        psf = psf + np.flip(psf, axis)
    x = m.Variable(shape)
    A = m.minimise(m.norm2(m.convolve(x, psf, boundary)) + m.tv(x) + m.norm2(x), x >= 0).A
    if boundary == "nearest" or (boundary == "reflect" and not is_even):
        assert A.squared_norm is None
    else:
        rho = np.linalg.norm([A.apply(unit) for unit in np.eye(x.size)], 2) ** 2
        assert rho <= A.squared_norm <= 1.2 * rho
