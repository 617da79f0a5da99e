"""Each compiled part against the NumPy form that defines it."""

import tracemalloc

import numpy as np
import pytest
import scipy.linalg

from saddlebench.solvers import Problem, solve
from saddlebench.solvers import functions as F
from saddlebench.solvers import operators as O
from saddlebench.solvers.operators.grids.flows import FlowBalance
from saddlebench.solvers.operators.margins import Margins
from saddlebench.solvers.runtime import compiled

N = 600
rng = np.random.default_rng(0)
u, w = rng.standard_normal(N), rng.random(N)
ANY_TYPE = {
    "fit": F.Quadratic(0.7, centre=u, linear=0.1),
    "l1": F.L1(w, centre=u),
    "discs": F.L1(0.5).conjugate(),
    "ball": F.Ball(3.0, u),
    "pairs": F.GroupBall(0.8),
    "triples": F.GroupBall(0.8, 3),
    "max": F.MaxNorm(N),
    "lengths": F.GroupBall(0.8).conjugate(),
}
REAL = {
    "everything": F.Separable(quadratic=w, linear=u, centre=0.3, left=-w, right=0.5, lower=-1, upper=w),
    "rows": F.BoxSupport(np.where(u > 0, -np.inf, u), np.where(u < -1, np.inf, u + w)),
    "simplex": F.Simplex(),
}
OPERATORS = {
    **{f"gradient {shape}": O.Gradient(shape, "f") for shape in ((1, 1), (1, 5), (5, 1), (2, 2), (3, 7, 9))},
    "hadamard": O.Hadamard(N, np.arange(0, N, 3), rng.permutation(N), "f"),
    "flows": FlowBalance((3, 4, 5), "f"),
    **{f"margins {shape}": Margins(*shape) for shape in ((1, 1), (3, 21), (9, 2))},
}


def drawn(size, dtype):
    parts = rng.standard_normal((2, size))
    return (parts[0] + 1j * parts[1] if dtype == "D" else parts[0]).astype(dtype)


def both(call):
    with compiled.using(True):
        fast = call()
    return fast, call()


@pytest.mark.parametrize(
    ("name", "dtype"), [(name, dtype) for name in ANY_TYPE | REAL for dtype in ("fdD" if name in ANY_TYPE else "fd")]
)
def test_prox_and_values(name, dtype):
    function, v, close = (ANY_TYPE | REAL)[name], drawn(N, dtype), 1e-5 if dtype == "f" else 1e-12
    for step in (0.01, 3.0, 1e4):
        fast, plain = both(lambda step=step: function.prox(v, step))
        assert fast.dtype == plain.dtype
        np.testing.assert_allclose(fast, plain, rtol=close, atol=close * max(1, step))
    x, slope = function.nearest(v), function.conjugate_nearest(v)
    for value in (lambda: function.value(x), lambda: function.conjugate_value(slope)):
        fast, plain = both(value)
        assert fast == pytest.approx(plain, rel=100 * close)


@pytest.mark.parametrize("name", ANY_TYPE | REAL)
def test_a_prox_keeps_a_nan_and_allocates_nothing(name):
    function, v, out = (ANY_TYPE | REAL)[name], np.where(w > 0.5, np.nan, u), np.empty(N)
    with compiled.using(True):
        function.prox_into(v.copy(), 0.5, out)
        tracemalloc.start()
        function.prox_into(v, 0.5, out)
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
    assert np.isnan(out).any()
    assert peak < 4 * N


@pytest.mark.parametrize("dtype", "fdD")
@pytest.mark.parametrize("name", OPERATORS)
def test_products(name, dtype):
    A = OPERATORS[name]
    x, y = drawn(A.shape[1], dtype), drawn(A.shape[0], dtype)
    for product in (lambda: A.apply(x), lambda: A.adjoint(y)):
        np.testing.assert_allclose(*both(product), atol=1e-5 if dtype == "f" else 1e-13)


@pytest.mark.parametrize("bits", [0, 3, 6, 7, 8, 9, 13, 16, 17])
def test_the_walsh_transform_at_every_depth_of_the_cache(bits):
    first, second = drawn(1 << bits // 2, "d"), drawn(1 << bits - bits // 2, "d")
    expected = np.kron(*(scipy.linalg.hadamard(v.size) @ v for v in (first, second))) / 2 ** (bits / 2)
    with compiled.using(True):
        np.testing.assert_allclose(
            O.Hadamard(1 << bits, order=np.arange(1 << bits)).apply(np.kron(first, second)), expected, atol=1e-11
        )


def test_a_users_python_function_mixes_in():
    class Shrink(F.Function):
        def value(self, x):
            return np.abs(x).sum()

        def prox(self, v, step):
            return np.sign(v) * np.maximum(np.abs(v) - step, 0)

    g = F.Blocks((F.GroupBall(), 2 * N), (F.Quadratic(linear=9 * u), N))
    A = O.Stacked(O.Gradient((20, 30)), O.Identity(N))
    own, built_in = (solve(Problem(f, g, A), "vu_condat", max_iter=30) for f in (Shrink(), F.L1()))
    np.testing.assert_allclose(own.x, built_in.x, atol=1e-12)
    assert not compiled.switch.is_on
