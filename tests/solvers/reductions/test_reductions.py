"""Each reduction maps a solution of its easier problem to one of the original, and the result lists it."""

import numpy as np
import pytest

from saddlebench.solvers import Point, Problem, methods, problems, solve
from saddlebench.solvers import functions as F
from saddlebench.solvers.operators.composed.scaled import Scaling
from saddlebench.solvers.reductions.scaling.rescaling import Rescaling
from saddlebench.solvers.reductions.whitening.whitening import Whitening

rng = np.random.default_rng(0)
DAYS = np.arange(20.0)
A, b = rng.standard_normal((9, 4)) + 2, rng.standard_normal(9)


@pytest.mark.parametrize("reduction", [Rescaling(Scaling(rng.uniform(1, 3, 9), rng.uniform(1, 3, 4))), Whitening()])
def test_the_inverted_solution_solves_the_original(reduction):
    problem = Problem(F.Quadratic(0.5), F.Quadratic(centre=b).conjugate(), A)
    assert reduction.accepts(problem)
    easier = reduction.apply(problem)
    solution = solve(Problem(easier.f, easier.g, easier.A), tol=1e-12, kernel=False)
    x, y, _, _ = reduction.invert(Point(solution.x, solution.y))
    exact = np.linalg.solve(A.T @ A + 0.5 * np.eye(4), A.T @ b)
    np.testing.assert_allclose(np.concatenate([x, y]), np.concatenate([exact, A @ exact - b]), atol=1e-4)


@pytest.mark.parametrize(
    ("build", "solver", "names"),
    [
        (lambda: Problem(F.L1(), F.L1(centre=b).conjugate(), A * [1, 10, 100, 1]), "pdhg", ()),
        (lambda: Problem(F.L1(), F.L1(centre=b).conjugate(), A * [1, 10, 100, 1]), "halpern", ("scaling",)),
        (lambda: problems.MatrixGame(A + 100), "auto", ("centring",)),
        (lambda: problems.LP.instance(40), methods.Halpern(presolve=True), ("scaling", "presolve")),
        (lambda: problems.Assignment.instance(100, costs="machol_wien"), "auto", ("coarsening",)),
        (
            lambda: Problem(F.Zero(), F.Quadratic(centre=np.sin(DAYS)).conjugate(), np.vander(2000 + DAYS, 4)),
            "auto",
            ("scaling", "whitening"),
        ),
    ],
)
def test_the_result_lists_the_reductions_that_ran(build, solver, names):
    result = solve(build(), solver, kernel=False, max_iter=1200)
    assert result.reductions == names
    assert ("reductions" in repr(result)) == bool(names)
