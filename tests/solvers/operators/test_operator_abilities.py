"""Whatever a built-in operator declares must agree with its products."""

import numpy as np
import pytest
import scipy.sparse

from saddlebench.solvers import operators as O
from saddlebench.solvers.operators.composed.coupling import Coupling
from saddlebench.solvers.operators.composed.product import Product
from saddlebench.solvers.operators.composed.scaled import Scaled, Scaling, scaled_operator
from saddlebench.solvers.operators.composed.slack import WithSlack
from saddlebench.solvers.operators.grids.flows import FlowBalance
from saddlebench.solvers.operators.margins import Margins
from saddlebench.solvers.operators.metered import Metered

rng = np.random.default_rng(0)
M, image = rng.standard_normal((5, 12)), rng.standard_normal((3, 4))
OPERATORS = {
    "dense": O.Dense(M + 1j * M[::-1]),
    "sparse": O.Sparse(M * (M > 0)),
    "identity": O.Identity(12, -2.0),
    "diagonal": O.Diagonal(image),
    "complex diagonal": O.Diagonal(image + 1j),
    "mask": O.Mask(image > 0),
    "coils": O.CoilMaps([image, image + 1j]),
    **{f"gradient {shape}": O.Gradient(shape) for shape in ((3, 4), (1, 4), (3, 1), (2, 3, 4))},
    "differences": O.Differences((2, 3, 4), axes=(2, 0)),
    "symmetric": O.SymmetricGradient((2, 3, 4)),
    **{
        f"convolution {boundary} {name}": O.Convolution(psf, (5, 6), boundary)
        for boundary in ("zero", "periodic", "reflect")
        for name, psf in (("signed", image), ("positive", abs(image)))
    },
    "radon": O.Radon((3, 4), [0, 1, 2]),
    "wavelet": O.Wavelet((5, 6), "db2"),
    "biorthogonal": O.Wavelet((8,), "bior2.2"),
    "fourier": O.Fourier((3, 4), [0, 5, 7]),
    "hartley": O.Hartley((3, 4), [0, 5, 7]),
    "hadamard": O.Hadamard(12, [0, 5, 9]),
    "margins": Margins(3, 4),
    "flows": FlowBalance((2, 3, 4)),
    "stacked": O.Stacked(O.Gradient((3, 4)), O.Stacked(M, O.Identity(12, 3.0))),
    "stacked data": O.Stacked(M, O.Identity(12)),
    "coupling": Coupling(O.Dense(M), O.Identity(5, 2.0)),
    "slack": WithSlack(O.Hadamard(12, [0, 5, 9])),
    "slack of data": WithSlack(O.Dense(M)),
    "product": Product(O.Dense(M), O.Diagonal(image)),
    "scaled": Scaled(O.Dense(M), Scaling(2.0, abs(M[0]))),
    "metered": Metered(O.Identity(3, 2.0)),
}


def each(condition=lambda A: True):
    chosen = {name: A for name, A in OPERATORS.items() if condition(A)}
    return pytest.mark.parametrize("A", chosen.values(), ids=chosen)


def from_products(A):
    return np.array([A.apply(unit) for unit in np.eye(A.shape[1], dtype=A.dtype)]).T


def assert_is(entries, A):
    np.testing.assert_allclose(entries, from_products(A), atol=1e-12)


def forward_differences(fields, axis):
    return np.diff(fields, axis=axis, append=fields.take([-1], axis))


def test_every_exported_operator_is_covered():
    exported = {cls for name in O.__all__ if isinstance(cls := getattr(O, name), type) and issubclass(cls, O.Operator)}
    assert exported - {type(A) for A in OPERATORS.values()} == {O.Operator}


@each()
def test_norms_and_entries(A):
    entries, matrix = from_products(A), A.matrix()
    assert A.squared_norm is None or A.squared_norm >= np.linalg.norm(entries, 2) ** 2 * (1 - 1e-12)
    assert A.squared_frobenius() in (None, pytest.approx(np.linalg.norm(entries) ** 2))
    if matrix is None:
        assert not A.has_entries() and A.stored_as is None
    else:
        assert_is(scipy.sparse.csr_array(matrix).toarray(), A)
        assert A.stored_as in (None, "sparse" if scipy.sparse.issparse(matrix) else "dense")
    if (diagonal := A.as_diagonal()) is not None:
        assert_is(np.eye(A.shape[0]) * diagonal, A)


@each()
def test_blocks_add_up(A):
    total = np.zeros(A.shape, A.dtype)
    for row, column, scale, block in A.as_blocks():
        total[row : row + block.shape[0], column : column + block.shape[1]] += scale * from_products(block)
    assert_is(total, A)


@each()
def test_rescaling(A):
    rows, columns = (np.geomspace(0.1, 10, size) for size in A.shape)
    assert_is(rows[:, None] * from_products(A) * columns, scaled_operator(A, Scaling(rows, columns)))


@each(lambda A: A.as_differences() is not None)
def test_differences(A):
    grid, terms = A.as_differences()
    x, result = rng.standard_normal(A.shape[1]), np.zeros(A.shape[0]).reshape(-1, *grid)
    for target, source, axis, weight in terms:
        result[target] += weight * forward_differences(x.reshape(-1, *grid)[source], axis)
    np.testing.assert_allclose(A.apply(x), result.reshape(-1), atol=1e-12)


@each(lambda A: A.as_image_gradient() is not None)
def test_image_gradients(A):
    images = rng.standard_normal(A.as_image_gradient())
    expected = np.ravel([forward_differences(images, axis) for axis in (1, 2)])
    np.testing.assert_allclose(A.apply(images.reshape(-1)), expected, atol=1e-12)
