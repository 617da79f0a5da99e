"""Planted faults in the parts of a problem must be found, with the part and the identity named."""

import numpy as np
import pytest

from saddlebench.solvers import Problem, check, registry
from saddlebench.solvers.checking.parts import part_faults
from saddlebench.solvers.functions import L1, Blocks, Function, Quadratic, Smooth
from saddlebench.solvers.operators import Identity, Operator

M = np.array([[1.0, 2, 0], [0, -1, 3], [2, 0, 1]])


class ElasticNet(Function):
    """|x|₁ + |x|²/2, with all that it can declare."""

    is_separable = has_conjugate = True
    strong_convexity = 1.0

    def value(self, x):
        return np.abs(x).sum() + x @ x / 2

    def prox(self, v, step):
        return np.sign(v) * np.maximum(np.abs(v) - step, 0) / (1 + step)

    def conjugate_value(self, v):
        return (np.maximum(np.abs(v) - 1, 0) ** 2).sum() / 2


class Length(Function):
    def value(self, x):
        return np.linalg.norm(x)

    def prox(self, v, step):
        return v * np.maximum(1 - step / max(np.linalg.norm(v), 1e-200), 0)


class Softplus(Smooth):
    def value(self, x):
        return np.logaddexp(0, x).sum()

    def gradient(self, x):
        return (1 + np.tanh(x / 2)) / 2

    def lipschitz(self):
        return 0.25


class Product(Operator):
    def __init__(self):
        super().__init__(M.shape)

    def apply(self, x, out=None):
        return np.matmul(M, x, out=out)

    def adjoint(self, y, out=None):
        return np.matmul(M.T, y, out=out)


def planted(cls, **attributes):
    part = cls()
    vars(part).update(attributes)
    return part


def report(f=None, g=None, A=None, h=None):
    return check(lambda: Problem(f or ElasticNet(), g or Length().conjugate(), A or Product(), h or Softplus()), "pd3o")


def test_sound_parts_pass():
    found = report()
    assert not found.faults, found
    assert {"f (ElasticNet)", "the conjugate of g (Length)", "A (Product)", "h (Softplus)"} <= set(found.tested)


@pytest.mark.parametrize(
    ("place", "part", "name"),
    [
        ("f", planted(ElasticNet, prox=lambda v, step: ElasticNet().prox(v, 1.01 * step)), "prox"),
        ("f", planted(ElasticNet, value=lambda x: np.abs(x).sum() + x @ x), "prox"),
        ("f", planted(ElasticNet, strong_convexity=1.1), "strong_convexity"),
        ("f", planted(ElasticNet, conjugate_strong_convexity=0.5), "conjugate_strong_convexity"),
        ("f", planted(ElasticNet, conjugate_value=lambda v: v @ v / 2), "conjugate"),
        ("f", planted(ElasticNet, nearest=lambda x: np.maximum(x, 0)), "domain"),
        ("f", planted(ElasticNet, reach=lambda x: 10.0), "reach"),
        ("f", planted(ElasticNet, as_separable=L1), "as_separable"),
        ("f", planted(Length, is_separable=True), "is_separable"),
        ("f", planted(Length, coupled_groups=np.arange), "coupled_groups"),
        ("f", planted(Length, has_conjugate=True, conjugate_value=lambda v: 0.0), "conjugate"),
        ("A", planted(Product, adjoint=Product().apply), "adjoint"),
        ("A", planted(Product, squared_norm=np.linalg.norm(M, 2)), "squared_norm"),
        ("A", planted(Product, squared_frobenius=lambda: 19.0), "squared_frobenius"),
        ("A", planted(Product, matrix=lambda: M.T), "matrix"),
        ("h", planted(Softplus, gradient=lambda x: Softplus().gradient(x) + np.array([0, 0, 1e-3])), "gradient"),
        ("h", planted(Softplus, lipschitz=lambda: 0.2), "lipschitz"),
    ],
)
def test_a_planted_fault_is_found_and_named(place, part, name):
    (fault,) = report(**{place: part}).faults
    assert fault.name == name and fault.message.startswith(f"{place} "), fault


def test_the_innermost_part_is_named():
    wrong = planted(Length, value=lambda x: x @ x)
    (fault,) = report(g=Blocks((L1(), 1), (wrong, 2)).conjugate()).faults
    assert fault.message.startswith("the conjugate of block 1 of g (Length)")


def test_a_problem_that_ignores_its_seed_is_found():
    found = check(lambda: Problem(Quadratic(centre=np.random.default_rng().random(2)), L1(), Identity(2)))
    assert [fault.name for fault in found.faults] == ["repeating"]


@pytest.mark.parametrize("name", ["linf", "tgv", "constrained_logistic"])
def test_built_in_parts_pass(name):
    assert not any(part_faults(registry.find("problem", name).instance(n=4), seed=0).values())
