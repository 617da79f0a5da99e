from dataclasses import astuple

import numpy as np
import pytest

from saddlebench.solvers import Context, Need, methods, policies, problems, solve
from saddlebench.solvers.run.stepper import Stepper


def instance(kind, n):
    rng = np.random.default_rng(n)
    if kind == "transport":
        return problems.Transport(rng.random((n, n + 40)), rng.random(n))
    if kind == "forbidden":
        return problems.Assignment(np.where(rng.random((n, n - 9)) < 0.5, np.inf, rng.random((n, n - 9))))
    if kind == "distances":
        a, b = rng.random((2, n, 2))
        return problems.Assignment(((a[:, None] - b) ** 2).sum(axis=2))
    return problems.Assignment(rng.integers(1, 30, (n, n))) if kind == "tied" else problems.Assignment.instance(n)


@pytest.mark.parametrize("method", [methods.PDHG(), methods.PDHG(theta=0.9), methods.GeneralizedPDHG()], ids=repr)
@pytest.mark.parametrize("policy", [policies.Classic(), policies.Guarded(), policies.Balance()], ids=lambda p: p.name)
@pytest.mark.parametrize(
    ("kind", "n"),
    [("uniform", 1), ("uniform", 3), ("uniform", 131), ("tied", 127), ("distances", 90), ("transport", 70)],
)
def test_same_iterates_scalars_and_measure(method, policy, kind, n):
    problem = instance(kind, n)
    fast, plain = (Stepper(Context(problem, use_kernels=use), method, policy) for use in (True, False))
    assert type(fast.method) is not type(plain.method)
    for count in (1, 1, 2, 7, 13, 1, 20):
        for stepper in (fast, plain):
            stepper.advance(count, Need.ALL)
        close = {"rel": 1e-6, "abs": 1e-7, "nan_ok": True}
        np.testing.assert_allclose(fast.method.point().x, plain.method.point().x, atol=1e-7)
        np.testing.assert_allclose(fast.method.point().y, plain.method.point().y, atol=1e-7)
        assert astuple(fast.move(Need.ALL)) == pytest.approx(astuple(plain.move(Need.ALL)), **close)
        assert fast.method.measure() == pytest.approx(plain.method.measure(), **close)
    assert fast.context.matvecs == plain.context.matvecs


@pytest.mark.parametrize("kind", ["uniform", "tied", "distances"])
def test_long_runs_screen_most_entries_and_stay_exact(kind):
    problem = instance(kind, 150)
    fast, plain = (
        Stepper(Context(problem, use_kernels=use), methods.PDHG(), policies.Classic()) for use in (True, False)
    )
    for _ in range(6):
        for stepper in (fast, plain):
            stepper.advance(300, Need.ALL)
        np.testing.assert_allclose(fast.method.point().x, plain.method.point().x, atol=1e-9)
        assert astuple(fast.move(Need.ALL)) == pytest.approx(astuple(plain.move(Need.ALL)), rel=1e-6, abs=1e-9)
    assert fast.method.x.size < 150**2 / 8


@pytest.mark.parametrize("rescale", [False, True])
@pytest.mark.parametrize("kind", ["uniform", "tied", "distances", "transport", "forbidden"])
def test_halpern_screens_too_and_keeps_its_iterates(kind, rescale):
    problem = instance(kind, 100)
    fast, plain = (solve(problem, "halpern", tol=0, max_iter=400, rescale=rescale, kernel=use) for use in (True, False))
    assert (fast.kernel, fast.matvecs, fast.restarts) == ("ScreenedHalpern", plain.matvecs, plain.restarts)
    np.testing.assert_allclose(fast.x, plain.x, atol=1e-7)
    for column in ("objective", "error", "primal_residual", "dual_residual", "tau"):
        np.testing.assert_allclose(fast.trace[column], plain.trace[column], rtol=1e-5, atol=1e-8, err_msg=column)


def test_halpern_lists_few_entries():
    stepper = Stepper(Context(instance("uniform", 300)), methods.Halpern(), None)
    stepper.advance(500, Need.NOTHING)
    assert stepper.method.costs.size < 300**2 / 10


def test_recording_does_not_change_the_iterates():
    problem = instance("tied", 127)
    runs = [
        solve(problem, policy="guarded", tol=0, max_iter=300, **how) for how in ({"trace": False}, {"trace_every": 7})
    ]
    np.testing.assert_array_equal(runs[0].x, runs[1].x)


def test_absurd_steps_are_reported():
    result = solve(instance("uniform", 100), policy=policies.Constant(1e300, 1e307))
    assert result.status == "diverged"
