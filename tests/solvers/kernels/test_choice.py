"""Kernels are chosen by what the parts declare. The parts here share no code with the built-in ones."""

import subprocess
import sys

import numpy as np
import pytest
import scipy.sparse

from saddlebench.solvers import Problem, methods, problems, solve
from saddlebench.solvers.functions import Blocks, Box, Function, GroupBall, Linear, Quadratic, Separable, Zero
from saddlebench.solvers.functions.base import Balls
from saddlebench.solvers.operators import Differences, Gradient, Identity, Operator, Sparse, Stacked
from saddlebench.solvers.operators.base import Difference

GRID, SIZE = (4, 5, 3), 60
DATA = np.random.default_rng(0).standard_normal(SIZE)
ENTRIES = scipy.sparse.random_array((SIZE, SIZE), density=0.1, rng=0, format="csc")


class Distance(Function):
    def value(self, x):
        return np.sum((x - DATA) ** 2) / 2

    def prox(self, v, step):
        return (v + step * DATA) / (1 + step)

    def as_separable(self):
        return Separable(quadratic=1, centre=DATA)


class UnitBalls(Function):
    def __init__(self, components):
        self.components = components

    def value(self, x):
        return 0.0

    def prox(self, v, step):
        groups = v.reshape(self.components, -1)
        return (groups / np.maximum(np.linalg.norm(groups, axis=0), 1)).ravel()

    def as_balls(self):
        return Balls(1.0, self.components)


class Product(Operator):
    def __init__(self, entries):
        super().__init__(entries.shape, squared_norm=16.0)
        self.entries = entries

    def apply(self, x, out=None):
        return np.positive(self.entries @ x, out=out)

    def adjoint(self, y, out=None):
        return np.positive(self.entries.T @ y, out=out)


class ByColumns(Product):
    stored_as = "sparse"

    def matrix(self):
        return self.entries


class ImageGradient(Product):
    def as_image_gradient(self):
        return GRID


class VolumeGradient(Product):
    def as_differences(self):
        return GRID, [Difference(axis, 0, axis) for axis in range(3)]


class Unit(Product):
    def as_diagonal(self):
        return 1.0


def dualised():
    A = Stacked(ImageGradient(Gradient(GRID).matrix()), Unit(scipy.sparse.eye_array(SIZE)))
    return Problem(Zero(), Blocks((UnitBalls(2), 2 * SIZE), (Box(-1, 1, DATA), SIZE)), A)


def picture():
    return Problem(Distance(), UnitBalls(2), ImageGradient(Gradient(GRID).matrix()))


def volume():
    return Problem(Distance(), UnitBalls(3), VolumeGradient(Differences(GRID).matrix()))


def sparse():
    return Problem(Distance(), Distance(), ByColumns(ENTRIES))


@pytest.mark.parametrize(
    ("build", "kernel"),
    [
        (picture, "TotalVariationKernel"),
        (dualised, "TotalVariationKernel"),
        (volume, "FieldsKernel"),
        (volume, "FieldsHalpern"),
        (sparse, "SparsePDHG"),
        (sparse, "SparseHalpern"),
    ],
)
def test_parts_that_declare_the_same_get_the_kernel(build, kernel):
    solver = methods.Halpern(rescale=False) if "Halpern" in kernel else "pdhg"
    fused, plain = (solve(build(), solver, tol=0, max_iter=30, kernel=each) for each in (True, False))
    assert (fused.kernel, plain.kernel) == (kernel, "")
    np.testing.assert_allclose(fused.x, plain.x, atol=1e-10)
    np.testing.assert_allclose(fused.y, plain.y, atol=1e-10)
    np.testing.assert_allclose(fused.trace["error"], plain.trace["error"], rtol=1e-6, atol=1e-10)


def overriding(part):
    """Return the part as an instance of a subclass that overrides its prox or its product."""
    parent, name = type(part), "apply" if isinstance(part, Operator) else "prox_into"
    twin = object.__new__(type("Changed", (parent,), {name: lambda *given: getattr(parent, name)(*given)}))
    vars(twin).update(vars(part))
    return twin


@pytest.mark.parametrize("name", ["f", "g", "A"])
@pytest.mark.parametrize(
    "build",
    [
        picture,
        dualised,
        volume,
        sparse,
        lambda: Problem(Quadratic(centre=DATA), GroupBall(), Gradient(GRID)),
        lambda: Problem(Quadratic(centre=DATA), GroupBall(1, 3), Differences(GRID)),
        lambda: Problem(Box(0, 1), Linear(DATA), Sparse(ENTRIES)),
        lambda: problems.Potts.instance(n=8),
        lambda: problems.Assignment.instance(n=8),
    ],
)
def test_a_subclass_that_overrides_the_mathematics_gets_no_kernel(build, name):
    problem = build()
    assert problem.kernel(methods.PDHG()) is not None
    setattr(problem, name, overriding(getattr(problem, name)))
    assert problem.kernel(methods.PDHG()) is problem.kernel(methods.Halpern()) is None


def test_an_overriding_block_gets_no_kernel():
    problem = dualised()
    assert Problem(problem.f, problem.g, Stacked(Gradient(GRID), Identity(SIZE))).kernel(methods.PDHG()) is not None
    A = Stacked(Gradient(GRID), overriding(Identity(SIZE)))
    assert Problem(problem.f, problem.g, A).kernel(methods.PDHG()) is None


def test_numba_is_not_imported_when_no_kernel_fits():
    code = (
        "import sys; from saddlebench.solvers import Problem, functions, methods;"
        "assert Problem(functions.L1(), functions.Zero(), [[1.0]]).kernel(methods.PDHG()) is None;"
        "assert 'numba' not in sys.modules"
    )
    subprocess.run([sys.executable, "-c", code], check=True)
