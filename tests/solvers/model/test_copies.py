"""A model keeps the data that it was written with, and its copies keep its variables."""

import copy
import gc
import pickle
import tracemalloc

import numpy as np
import pandas as pd
import pytest
import scipy.sparse

from saddlebench.solvers import functions, solve
from saddlebench.solvers import model as m

X = m.Variable((3, 3), name="x")
DATA = np.random.default_rng(0).uniform(1, 2, (3, 3))

USES = {
    "offset": lambda d: m.norm1(X - d),
    "weights": lambda d: m.norm1(d * X - 1),
    "divisor": lambda d: m.norm1(X / d - 1),
    "right factor": lambda d: m.norm2(X @ d - 1),
    "left factor": lambda d: m.norm2(np.dot(d, X) - 1),
    "apply": lambda d: m.norm2(m.apply(d, X[0]) - 1),
    "bound": lambda d: d <= X,
    "equation": lambda d: d == X,
    "kernel": lambda d: m.norm2(m.convolve(X, d) - 1),
    "counts": lambda d: m.kl_div(d, X),
    "slope": lambda d: m.inner(d, X),
    "layer": lambda d: m.group_norm(m.stack([X - 1, d])),
}


def fingerprint(part):
    """Return the iterate after a few steps, which depends on all the data of a term or a constraint."""
    base = m.sum_squares(X + 0.1) + m.norm2(X - 4)
    model = m.minimise(base + part) if hasattr(part, "terms") else m.minimise(base, part)
    return solve(model, "vu_condat", max_iter=5, kernel=False, trace=False).x.tolist()


@pytest.mark.parametrize("use", USES)
def test_data_keep_the_values_that_they_had_when_they_were_written(use):
    array, columns, rows, frame = DATA.copy(), np.asfortranarray(DATA), DATA.tolist(), pd.DataFrame(DATA, copy=True)
    parts = [USES[use](each) for each in (array, columns, rows, frame)]
    array[:], columns[:], rows[0][:], frame.iloc[:] = 9, 9, [9, 9, 9], 9
    assert list(map(fingerprint, parts)) == [fingerprint(USES[use](DATA))] * 4


def test_sparse_matrices_vectors_masks_indices_angles_and_the_truth_keep_their_values():
    def written(S, row, mask, indices, angles):
        fits = (S @ X, X @ S, row @ X, X @ row, X[mask], X[indices], np.where(mask, X, 0), m.radon(X, angles))
        own = m.term(functions.L1(row, centre=row), X[0]) + m.term(functions.LeastSquares(row[None], row[:1]), X[1])
        return sum(m.norm2(each - 1) for each in fits) + own

    given = scipy.sparse.csr_array(DATA), DATA[0].copy(), DATA > 1.5, np.array([0, 2]), np.array([0.1, 0.7])
    expected, part = fingerprint(written(*copy.deepcopy(given))), written(*given)
    for each in (given[0].data, *given[1:]):
        each[...] = 1
    assert fingerprint(part) == expected
    model = m.minimise(m.norm2(X), truth=(truth := DATA.copy()))
    truth[:] = 0
    assert (model.truth == DATA).all()


def test_a_loop_may_refill_one_array():
    x, A, constraints = m.Variable(2), np.zeros((1, 2)), []
    for i in range(2):
        A[:] = np.eye(2)[i]
        constraints.append(A @ x >= i + 1)
    assert solve(m.minimise(m.sum_squares(x), constraints), kernel=False).objective == pytest.approx(5, rel=1e-5)


def test_a_matrix_is_stored_once_however_often_it_is_used_and_then_released():
    A, x = np.random.default_rng(0).random((300, 300)), m.Variable(300)
    tracemalloc.start()
    products = [A @ x for _ in range(5)] + [x @ A.T, m.apply(A, x)]
    held = tracemalloc.get_traced_memory()[0]
    del products
    left = tracemalloc.get_traced_memory()[0]
    tracemalloc.stop()
    assert held < 1.2 * A.nbytes
    assert left < 0.2 * A.nbytes


@pytest.mark.parametrize("copied", [copy.copy, copy.deepcopy, lambda given: pickle.loads(pickle.dumps(given))])
def test_copies_of_a_model_and_a_result_know_the_users_variables(copied):
    v = m.Variable(3)
    model = m.minimise(m.sum_squares(X - DATA) + m.sum_squares(2 * v - [2, 0, 0]))
    result = solve(copied(model), x0={X: DATA}, kernel=False)
    assert copied(result)[X + v] == pytest.approx(DATA + np.eye(3)[0], abs=3e-3)
    assert result[copied(2 * X)] == pytest.approx(2 * DATA)


def test_separate_pickles_agree_on_a_variable_that_no_longer_exists():
    x = m.Variable(3, name="x")
    saved = [pickle.dumps(each) for each in (m.minimise(m.sum_squares(x - DATA[0])), 2 * x)]
    del x
    gc.collect()
    model, doubled = map(pickle.loads, saved)
    result = solve(model, kernel=False)
    assert result[doubled] == pytest.approx(2 * DATA[0], abs=3e-3)
    with pytest.raises(m.ModelError, match="no variable of the model"):
        result[m.Variable(3, name="x")]
