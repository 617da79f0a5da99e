import numpy as np
import pytest
import scipy.sparse

from saddlebench.solvers import Problem, solve
from saddlebench.solvers.core.context import Context
from saddlebench.solvers.core.records import Need
from saddlebench.solvers.functions import L1, Ball, Blocks, Box, BoxSupport, Linear, Quadratic, Separable
from saddlebench.solvers.kernels.sparse.sliced import multiply, rows_of, sliced
from saddlebench.solvers.methods import PDHG, GeneralizedPDHG, Halpern
from saddlebench.solvers.policies import Classic
from saddlebench.solvers.problems import LP
from saddlebench.solvers.run.stepper import Stepper

SHAPES = [(1, 1), (1, 6), (5, 1), (4, 8), (13, 7), (37, 61)]
METHODS = [PDHG(), PDHG(theta=0.3, average=True), GeneralizedPDHG(), GeneralizedPDHG(0.2, average=True), Halpern()]


def matrix(shape, rng):
    return scipy.sparse.csr_array(rng.normal(size=shape) * (rng.random(shape) < max(0.3, 2 / max(shape))))


def general(size, rng):
    u = rng.random((7, size))
    upper, right = np.where(u[5] < 0.5, np.inf, u[5]), np.where(u[4] < 0.2, np.inf, u[4])
    return Separable(
        quadratic=u[0] + 0.1, linear=-u[1], centre=u[2] - 0.5, left=-u[3], right=right, lower=-1 - u[6], upper=upper
    )


def problem_of(kind, shape):
    rng, (rows, columns) = np.random.default_rng(0), shape
    f, g = {
        "general": (general(columns, rng), general(rows, rng)),
        "boxes": (Box(-1, np.inf, rng.random(columns)), BoxSupport(-rng.random(rows), 0.5)),
        "swapped": (L1(0.1), Box(-1, 1, rng.normal(size=rows))),
        "blocks": (Blocks((Quadratic(2, 1), 1), (L1(0.3, 1), columns - 1)), Linear(rng.normal(size=rows))),
    }[kind]
    return Problem(f, g, matrix(shape, rng), x0=rng.normal(size=columns), y0=rng.normal(size=rows))


@pytest.mark.parametrize("shape", [*SHAPES, (0, 3), (3, 0), (9001, 5)])
def test_sliced_product_is_scipys(shape):
    rng = np.random.default_rng(0)
    A, v, out = matrix(shape, rng), rng.normal(size=shape[1]), np.full(shape[0], np.nan)
    multiply(*sliced(rows_of(A), shape[1]), v, out)
    np.testing.assert_allclose(out, A @ v, atol=1e-14)


@pytest.mark.parametrize("method", METHODS, ids=str)
@pytest.mark.parametrize("kind", ["general", "boxes", "swapped", "blocks"])
@pytest.mark.parametrize("shape", SHAPES)
def test_iterates_scalars_and_work_are_the_generic_paths(method, kind, shape):
    problem, policy = problem_of(kind, shape), Classic() if method.takes_policy else None
    fused, plain = (Stepper(Context(problem, use_kernels=each), method, policy) for each in (True, False))
    assert type(fused.method) is not type(plain.method)
    for count in (1, 2, 27):
        seen = []
        for stepper in (fused, plain):
            stepper.advance(count, Need.NOTHING)
            move, point = stepper.move(Need.ALL), stepper.method.point()
            scalars = [getattr(move, name) for name in move.__slots__]
            seen.append(np.hstack([point.x, point.y, scalars, *stepper.method.measure(), stepper.context.matvecs]))
        np.testing.assert_allclose(*seen, rtol=1e-8, atol=1e-9)


@pytest.mark.parametrize("policy", ["enlarged", "guarded", "balance", "backtrack", "balance_final", "accelerated"])
def test_every_policy_takes_the_same_steps(policy):
    problem = problem_of("general", (13, 7))
    fused, plain = (solve(problem, "pdhg", policy, tol=1e-7, max_iter=200, kernel=each) for each in (True, False))
    for column in ("iteration", "objective", "tau", "sigma", "work", "primal_residual", "dual_residual"):
        np.testing.assert_allclose(fused.trace[column], plain.trace[column], rtol=1e-6, atol=1e-10)


def test_halpern_restarts_alike_on_a_linear_program():
    fused, plain = (solve(LP.instance(101), "halpern", kernel=each) for each in (True, False))
    assert (fused.iterations, fused.restarts, fused.matvecs) == (plain.iterations, plain.restarts, plain.matvecs)
    np.testing.assert_allclose(fused.x, plain.x, atol=1e-9)


def test_divergence_is_seen():
    result = solve(problem_of("blocks", (4, 8)), "pdhg", Classic(safety=1e6), rule="step_max")
    assert result.status == "diverged"


def test_anything_that_might_differ_takes_the_generic_path():
    class Shrunk(L1):
        def prox_into(self, v, step, out):
            super().prox_into(v, 2 * step, out)

    class Mine(PDHG):
        pass

    A = scipy.sparse.eye_array(3)
    assert Problem(L1(), Linear(1.0), A).kernel(PDHG()) is not None
    assert Problem(L1(), Linear(1.0), A).kernel(Mine()) is None
    for f, entries in ((Shrunk(), A), (Ball(1.0), A), (Quadratic(), 1j * A), (L1(), A.toarray())):
        assert Problem(f, Linear(1.0), entries).kernel(PDHG()) is None
