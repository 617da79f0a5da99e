"""Matvecs against the products that an operator sees, and state against a run that never stopped."""

import json

import numpy as np
import pytest

from saddlebench.solvers import Context, Need, Problem, methods, problems, solve
from saddlebench.solvers.functions import L1, Box, LeastSquares, Linear
from saddlebench.solvers.operators import Operator
from saddlebench.solvers.run.stepper import Stepper

ALL = [
    methods.ACPDHG(),
    methods.ACAADMM(),
    methods.ACADMM(mode="printed", mu=0.1),
    methods.ACADMM(mode="guess_and_check", accuracy=5, violation=1, dual_radius=0.01, primal_radius=0.1),
    methods.ADMM(),
    methods.PreconditionedADMM(),
    methods.MalitskyPock(),
]


class Watched(Operator):
    def __init__(self, entries):
        super().__init__(entries.shape)
        self.entries, self.products = entries, 0

    def apply(self, x, out=None):
        self.products += 1
        return np.matmul(self.entries, x, out=out)

    def adjoint(self, y, out=None):
        self.products += 1
        return np.matmul(self.entries.T, y, out=out)


def work(problem, method, iterations=100):
    # With no tolerance to test, nothing is measured.
    stepper = Stepper(Context(problem, tol=0), method, None)
    stepper.advance(iterations, Need.NOTHING)
    return stepper.context.matvecs


@pytest.mark.parametrize("method", ALL)
def test_every_product_is_counted(method):
    rng = np.random.default_rng(0)
    A = Watched(rng.standard_normal((6, 9)))
    problem = Problem(L1(), Linear(rng.standard_normal(6)), A)
    A.products = 0  # the adjoint test is no part of a run
    assert work(problem, method) == A.products


@pytest.mark.parametrize("method", ALL)
def test_the_two_blocks_share_a_matvec_by_their_sizes(method):
    rng = np.random.default_rng(0)
    K, B = Watched(rng.standard_normal((6, 3))), Watched(rng.standard_normal((6, 9)))
    problem = problems.TwoBlock(Box(-1, 1), L1(), K, B, rng.standard_normal(6))
    K.products = B.products = 0
    counted = work(problem, method)
    assert counted == pytest.approx(K.products / 4 + B.products * 3 / 4)


class Unmeasurable(LeastSquares):
    def lipschitz(self):
        raise AssertionError("asked for the Lipschitz constant")


@pytest.mark.parametrize("solver", ["ac_apdhg", "ac_aadmm"])
def test_no_norm_and_no_lipschitz_constant(solver):
    base = problems.ConstrainedLeastSquares.instance(40)
    result = solve(Problem(base.f, base.g, base.A, Unmeasurable(base.h.P, base.h.d)), solver)
    assert result.halvings > 0
    # Beside the iterations and the halvings: a probe, A'y at the start of each epoch, and two a gradient.
    assert result.matvecs == 2 * (result.iterations + result.halvings) + 1 + result.epochs + 2 * result.gradients


class Memory:
    """Keeps the state of the 35th test."""

    def __init__(self):
        self.saved, self.tests = None, 0

    def load(self):
        return self.saved

    def due(self):
        self.tests += 1
        return self.tests == 35

    def save(self, saved):
        self.saved = json.loads(json.dumps(saved[0])), saved[1]


@pytest.mark.parametrize("method", ALL)
@pytest.mark.parametrize("dense", [False, True])
def test_resumed_run_is_identical(method, dense):
    problem = problems.TwoBlock.instance(6, b_dense=dense, smooth=method.takes_smooth)
    memory = Memory()
    whole = solve(problem, method, tol=0, max_iter=120, checkpoint=memory)
    assert memory.saved is not None
    resumed = solve(problem, method, tol=0, max_iter=120, checkpoint=memory)
    assert np.array_equal(resumed.x, whole.x)
    assert resumed.matvecs == whole.matvecs
