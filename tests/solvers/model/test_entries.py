"""The matrix of a model's operator, compared with the same formula on arrays."""

import numpy as np
import pytest
import scipy.sparse

from saddlebench.solvers import model as m
from saddlebench.solvers.runtime import compiled

rng = np.random.default_rng(0)
A, B, W = (rng.standard_normal(shape) for shape in ((5, 4), (3, 3), (2, 4, 3)))
S = scipy.sparse.csr_array(A * (A > 0))


def recurrence(x):
    s = x[0]
    for k in range(12):
        s = s + 0.1 * (B @ s) + x[k % 4]
    return s


MAPS = [
    lambda x: x[1:, ::-1] - x[:-1],
    lambda x: W * x,
    lambda x: (W[0] * x)[[0, 0, 2]].sum(1),
    lambda x: A @ x @ B,
    lambda x: A.T @ (S @ x[:, 1]) * W[0, :, 0],
    lambda x: x - x.mean(),
    lambda x: np.hstack([x[0], 2 * np.cumsum(x, 0)[-1], np.diff(x[:, 0], 2)]),
    lambda x: x[:3, 0, None] + x[None, 0],
    recurrence,
]


@pytest.mark.parametrize("formula", MAPS)
def test_the_operators_of_g_and_of_h_give_their_entries(formula):
    x = m.Variable((4, 3))
    expected = np.array([formula(unit.reshape(x.shape)).ravel() for unit in np.eye(12)]).T
    with compiled.using(False):
        model = m.minimise(m.norm2(formula(x)) + m.smooth(m.sum_squares(formula(x))), x >= 0)
    ((_, inside),) = model.h.as_composition(12)
    assert inside.matrix().toarray() == pytest.approx(expected)
    assert model.A.matrix() @ np.eye(12) / model.dual(np.ones(len(expected))).flat[0] == pytest.approx(expected)


def test_quadratic_forms_add_up_to_one_matrix():
    u, v, point = m.Variable(4), m.Variable(3), W.ravel()[:7]
    model = m.minimise(3 * m.quad_form(u, A.T @ A) + m.quad_form(2 * v - u[:3], B @ B.T), m.norm2(u - 1e3 * v[0]) <= 1)
    x = model.primal(point)
    value = 3 * np.sum((A @ x[:4]) ** 2) + np.sum((B.T @ (2 * x[4:] - x[:3])) ** 2)
    assert point @ model.h.as_quadratic_form() @ point / 2 == pytest.approx(value)
    assert m.minimise(m.quad_form(v - 1, B @ B.T)).h.as_quadratic_form() is None


@pytest.mark.parametrize("formula", [lambda x: x - x.mean(), np.cumsum])
def test_a_full_matrix_of_a_short_formula_is_not_formed(formula):
    assert m.minimise(m.norm1(formula(m.Variable(5000)))).A.matrix() is None
