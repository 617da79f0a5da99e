"""NumPy's functions and operators on expressions, each compared with NumPy on the expression's value."""

import numpy as np
import pandas as pd
import pytest
import scipy.sparse
from scipy.sparse.linalg import aslinearoperator

from saddlebench.solvers import model as m
from saddlebench.solvers import solve
from saddlebench.solvers.model.assembly.substitution import Substitution
from saddlebench.solvers.model.language.dispatch import HANDLED_FUNCTIONS

rng = np.random.default_rng(0)
A, B, C, c = (rng.standard_normal(shape) for shape in ((5, 3), (4, 2), (3, 4), 4))
S = scipy.sparse.csr_array(A)
X, V = m.Variable((3, 4), name="x"), m.Variable(3, name="v")

FORMULAE = """
np.sum(x); np.sum(x, 0); np.sum(x, axis=(0, -1), keepdims=True); np.sum([x[0, 0], x[1, 1]]); np.trace(x, 1)
np.mean(x); np.mean(x, axis=1); x - x.mean(1, keepdims=True); np.cumsum(x); np.cumsum(x, 0); np.cumsum(x, axis=-1)
np.diff(x); np.diff(x, 2, axis=0); np.diff(x, 0); np.diff(x, prepend=0, append=x[:, :1]); np.diff(x.ravel(), 8)
np.dot(A, x); np.dot(x, B); np.dot(c, x[0]); np.dot(x, 2); np.dot(x[0, 0], c); np.matmul(A, x); np.matmul(x, c)
np.inner(x, C); np.inner(c, x); np.vdot(x, C); np.vdot(1j * C, x); np.outer(c, x[0]); np.outer(x, c)
S @ x; x.T @ S.T; scipy.sparse.coo_matrix(A) @ x[:, 0]; A[0] @ x; A.tolist() @ x; x[:1] @ B; A[:, :1] @ x[:1]
A @ np.stack([x, 2 * x]); np.stack([x, C]) @ B; A[0] @ np.stack([x, C]); np.stack([x, C]) @ c
np.hstack([x, C, x[:, :1]]); np.hstack((x[0], 1, x[1, 1])); np.vstack([x, c]); np.vstack(x); np.dstack([x, C])
np.concatenate([x, 1j * C], axis=1); np.concatenate([x, c], None); np.column_stack([x.T, c]); np.append(x, 1)
np.stack([x, C, -x], axis=-1); np.where(C > 0, x, 1); np.where(c > 0, x[0], -x); np.split(x, 2, axis=1)[1]
np.reshape(x, (2, -1)); np.reshape(x, (2, 6), order="F"); np.ravel(x); np.ravel(x, "F"); np.copy(x)
np.transpose(x); np.transpose(x[None], (1, 2, 0)); np.swapaxes(x, 0, 1); np.moveaxis(x[None], 0, -1)
np.squeeze(x[:1]); np.expand_dims(x, 1); np.atleast_1d(x[0, 0]); np.atleast_2d(x[0]); np.broadcast_to(x, (2, 3, 4))
np.flip(x); np.fliplr(x); np.flipud(x); np.roll(x, 1, 0); np.tile(x, 2); np.repeat(x, [1, 0, 2], axis=0)
np.take(x, [0, 0, 5]); np.delete(x, 1, 1); np.diag(x); np.diag(x[0], 1); np.diagonal(x); np.tril(x); np.triu(x, 9)
np.real(x); np.imag(x); np.conj(x); np.negative(x); np.positive(x); np.add(x, c); np.subtract(c, x)
np.multiply(C, x); np.divide(x, c); np.float32(2) * x; np.ma.array(C) - x
"""
FACTS = "np.shape(x); np.ndim(x); np.size(x); np.size(x, 1); np.iscomplexobj(x); np.isrealobj(x)"
MISTAKES = """
np.asarray(x); np.array(x); np.array(x[0, 0], float); np.array([x, x]); np.sum([v, v]); v + [v[0], v[1], v[2]]
np.linalg.norm(x); np.max(x); np.median(x); np.sort(x); np.fft.fft(x); np.einsum("ij->i", x); np.zeros_like(x)
np.abs(x); np.exp(x); np.maximum(x, 0); np.add.reduce(x); np.divide(1, x); np.dot(v, x); np.outer(v, v)
np.add(C, x, out=C.copy()); np.sum(x, dtype=int); np.sum(x, 0, int); np.hstack([x, x], dtype=int); np.ravel(x, "K")
np.mean(x, where=C > 0); np.mean(x, 2); np.cumsum(x, 2); np.diff(v, 3); np.hstack([x, c]); np.reshape(x, 5)
np.where(x, 1, 2); np.where(x); np.repeat(v, v); np.tile(c, v); np.greater(C, x); np.hstack([v, np.nan])
np.ones((4, 12)) @ x; np.ones(12) @ x; scipy.sparse.eye_array(12) @ x; x @ np.ones(12); np.ones((2, 1)) @ v[0]
np.ones((1, 3)) @ v[None]; 2 @ v; v @ 2; np.ones((2, 5, 3)) @ x; S * x; np.dot(C.T, np.stack([x, x]))
pd.DataFrame(A) @ v; pd.Series(A[0]) @ v; aslinearoperator(A) @ v
"""


def each_of(formulae):
    return [formula for line in formulae.strip().splitlines() for formula in line.split("; ")]


def computed(formula, x):
    names = {"pd": pd, "scipy": scipy, "aslinearoperator": aslinearoperator}
    return eval(formula, globals() | names | {"x": x, "v": V})


@pytest.mark.parametrize("is_complex", [False, True])
def test_a_function_gives_numpys_value_and_has_the_right_adjoint(is_complex):
    z = m.Variable((3, 4), is_complex)
    value = rng.standard_normal(24).view(complex).reshape(3, 4) if is_complex else rng.standard_normal((3, 4))
    for formula in each_of(FORMULAE):
        expression, expected = computed(formula, 2 * z + C), computed(formula, 2 * value + C)
        assert expression.shape == np.shape(expected), formula
        assert expression.value_at({z: value}) == pytest.approx(np.asarray(expected)), formula
        operator = Substitution([expression], [z])
        columns = np.array([operator.apply(unit) for unit in np.eye(operator.shape[1])])
        y = rng.standard_normal(operator.shape[0])
        assert operator.adjoint(y) == pytest.approx(columns @ y), formula
    for formula in each_of(FACTS):
        assert computed(formula, z) == computed(formula, value), formula


def test_every_supported_function_is_compared_with_numpy():
    assert [each.__name__ for each in HANDLED_FUNCTIONS if f"np.{each.__name__}(" not in FORMULAE + FACTS] == []


@pytest.mark.parametrize("formula", each_of(MISTAKES))
def test_anything_else_is_refused(formula):
    with pytest.raises(m.ModelError):
        computed(formula, X)


def test_messages_show_the_call_and_give_advice():
    assert str(np.mean(np.hstack([V, c]), axis=0)) == "mean(hstack([v, array[4]]), axis=0)"
    with pytest.raises(m.ModelError, match=r"^array\[4, 12\] @ x: the shapes .* apply\(A, x\)"):
        np.ones((4, 12)) @ X
    with pytest.raises(m.ModelError, match=r"frame.to_numpy\(\) @ x"):
        pd.DataFrame(A) @ V
    total = np.zeros(3)
    with pytest.raises(m.ModelError, match=r"write a = a \+ x"):
        total += V


def test_pandas_objects_are_data_on_either_side():
    series, frame, value = pd.Series(c), pd.DataFrame(C), rng.standard_normal((3, 4))
    for expression, expected in [
        (series - X, c - value),
        (frame * X, C * value),
        (np.add(frame, X), C + value),
        (X / series, value / c),
        (X @ frame.T, value @ C.T),
        (np.dot(frame.T, X), C.T @ value),
    ]:
        assert expression.value_at({X: value}) == pytest.approx(expected)


@pytest.mark.parametrize("kind", [np.array, pd.Series])
def test_data_on_the_left_of_a_comparison_make_the_same_constraint(kind):
    low, high = kind([1.0, -5, -5]), kind([5.0, -2, 5])
    model = m.minimise(m.sum_squares(V), low <= V, high >= V, np.float64(3) == V[2])
    assert solve(model, kernel=False)[V] == pytest.approx([1, -2, 3], abs=3e-3)


def test_a_constraint_on_the_mean_leaves_the_entries_free():
    result = solve(m.minimise(m.sum_squares(X - C), np.mean(X) == 0), kernel=False)
    assert result[X] == pytest.approx(C - C.mean(), abs=3e-3)


def test_the_matrix_and_the_norm_of_cumulative_sums():
    x = m.Variable((2, 5, 3))
    operator = m.minimise(m.norm2(np.cumsum(x, 1))).A
    matrix = np.array([np.cumsum(unit.reshape(x.shape), 1).ravel() for unit in np.eye(30)]).T
    assert operator.matrix().toarray() == pytest.approx(matrix)
    assert operator.squared_norm == pytest.approx(np.linalg.norm(matrix, 2) ** 2)


def test_a_bound_on_the_output_of_apply_may_be_shaped():
    result = solve(m.minimise(m.sum_squares(X), m.apply(np.eye(12), X) >= C), kernel=False)
    assert result[X] == pytest.approx(np.maximum(C, 0), abs=3e-3)
