"""Expressions that are built step by step in a loop, compared with the same loop on arrays."""

import pickle

import numpy as np
import pytest
from scipy.sparse.linalg import LinearOperator

from saddlebench.solvers import model as m
from saddlebench.solvers import solve

A = np.array([[-0.1, 1.0], [-1.0, -0.1]])


def states(u, product=lambda s: A @ s, start=(1.0, 0.0)):
    s, found = u[0] + start, []
    for control in list(u)[1:]:
        s = s + 0.1 * product(s) + control
        found.append(s)
    return found


def counting(calls):
    """Return a product with A that has no entries, and that records each call."""
    K = LinearOperator(A.shape, lambda v: calls.append(1) or A @ v, lambda y: calls.append(1) or A.T @ y)
    return lambda s: m.apply(K, s)


def least_squares(residuals, shape):
    """Return the point that minimises the squares of an affine function of an array."""
    offset = residuals(np.zeros(shape))
    matrix = np.array([residuals(unit.reshape(shape)) - offset for unit in np.eye(np.prod(shape))]).T
    return np.linalg.lstsq(matrix, -offset)[0].reshape(shape)


@pytest.mark.parametrize("kind", ["one variable", "a variable for each step", "no entries", "smooth", "complex"])
def test_a_control_problem_has_the_optimum_of_least_squares(kind):
    steps = 20
    u = [m.Variable(2) for _ in range(steps)] if "each" in kind else m.Variable((steps, 2), kind == "complex")
    path = states(u, counting([])) if kind == "no entries" else states(u)
    fit = m.smooth(m.sum_squares(m.stack(path))) if kind == "smooth" else sum(map(m.sum_squares, path))
    result = solve(m.minimise(fit + m.sum_squares(3 * np.vstack(u))), kernel=False, trace=False)
    best = least_squares(lambda u: np.append(states(u), 3 * u), (steps, 2))
    assert result.status == "converged"
    assert result[np.vstack(u)] == pytest.approx(best, abs=3e-3)
    assert result[path[-1]] == pytest.approx(states(best)[-1], abs=3e-3)


def test_a_linear_term_of_the_last_state():
    u = m.Variable((30, 2))
    slope = [states(unit.reshape(u.shape), start=0)[-1].sum() for unit in np.eye(u.size)]
    result = solve(m.minimise(states(u)[-1].sum() + m.sum_squares(u) / 2), kernel=False)
    assert -result[u].ravel() == pytest.approx(slope, abs=3e-3)


def test_building_and_multiplying_take_a_fixed_number_of_products_for_each_step():
    counts = []
    for steps in (20, 40, 60):
        path = states(m.Variable((steps, 2)), counting(calls := []))
        operator = m.minimise(sum(map(m.norm2, path))).A
        built = len(calls)
        operator.adjoint(operator.apply(np.ones(2 * steps)))
        counts.append((built, len(calls) - built))
    assert not np.diff(counts, 2, axis=0).any()
    assert counts[1][1] - counts[0][1] == 2 * 20


def test_a_recurrence_may_be_deeper_than_pythons_recursion_limit():
    u, value = m.Variable((600, 2)), np.random.default_rng(0).standard_normal((600, 2))
    last = pickle.loads(pickle.dumps(states(u)[-1]))
    assert last.value_at({u: value}) == pytest.approx(states(value)[-1])
    assert len(str(last)) <= 160


def test_a_matrix_that_would_fill_in_is_not_formed():
    total = sum(m.Variable((40, 1000)))
    assert m.minimise(m.norm1(total - 1)).A.has_entries()
    assert not m.minimise(m.norm1(total - total.mean())).A.has_entries()
