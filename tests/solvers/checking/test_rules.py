"""Planted faults in policies and methods must be found and named, and slow but proven rules must pass."""

import itertools
from dataclasses import dataclass

import numpy as np
import pytest

from saddlebench.solvers import Method, Need, Point, Policy, Status, Unsuitable, check, methods, policies, solve
from saddlebench.solvers.checking import convergence, search
from saddlebench.solvers.checking.cases import draw
from saddlebench.solvers.checking.rule import Rule
from saddlebench.solvers.checking.shrinking import shrink
from saddlebench.solvers.core.records import Outcome


@pytest.fixture(autouse=True)
def short_runs(monkeypatch):
    """Only to save time. A shorter confirmation makes a false alarm more likely, not less."""
    monkeypatch.setattr(search, "LONG", 1200)
    monkeypatch.setattr(search, "_CASES_FOR_ALL_CONTRACTS", 2)
    monkeypatch.setattr(search, "shrink", lambda case, fails, trials: shrink(case, fails, 1))


@dataclass
class Fading(Policy):
    def update(self, steps, move):
        return steps.scaled(0.8) if steps.tau > 1e-30 else steps


@dataclass
class Unseeded(Policy):
    def start(self, context):
        return super().start(context).traded(np.random.default_rng().uniform(1, 2))


@dataclass
class Undeclared(Policy):
    needs = Need.RESIDUALS

    def update(self, steps, move):
        return steps.scaled(0.999) if move.dx2 >= 0 else steps


@dataclass
class Forgetful(Policy):
    unsaved = ("count",)
    count = 0

    def update(self, steps, move):
        self.count += 1
        return steps.traded(1 + 0.1 / self.count**2)


@dataclass
class Dividing(Policy):
    def update(self, steps, move):
        return steps.traded(1 + 0 * move.dx2 / move.dy2)


@dataclass
class Plain(Method):
    """PDHG, with one planted fault."""

    fault: str = ""

    def step(self, steps):
        problem, (tau, sigma, _) = self.context.problem, steps
        A = problem.A if self.fault == "uncounted" else self.context.A
        old, self.x = self.x, problem.f.prox(self.x - tau * self.context.A.adjoint(self.y), tau)
        dual_step = tau / 2 if self.fault == "wrong step" else sigma
        self.y = problem.g.prox(self.y + sigma * A.apply(2 * self.x - old), dual_step)
        if self.fault == "outside":
            self.x = old + 1.2 * (self.x - old)
        if self.fault == "overwrites":
            problem.y0[:] = self.y
        if self.fault == "gives up":
            self.outcome = Outcome(Status.INFEASIBLE, "")

    def point(self):
        if self.fault == "side effect":
            self.x = self.context.problem.f.nearest(self.x * (1 + 1e-9))
        return Point(self.x, self.y)


@pytest.mark.parametrize(
    ("solver", "policy", "name"),
    [
        ("pdhg", policies.Enlarged(safety=1.02), "diverges"),
        ("pdhg", "average_eigenvalue", "diverges"),
        (methods.PDHG(theta=0), "classic", "cycles"),
        ("pdhg", Fading(), "stalls"),
        ("pdhg", Unseeded(), "repeating"),
        ("pdhg", Undeclared(), "needs"),
        ("pdhg", Forgetful(), "resuming"),
        ("pdhg", Dividing(), "exception"),
        (Plain("uncounted"), "classic", "products"),
        (Plain("wrong step"), "classic", "stalls"),
        (Plain("outside"), "classic", "domain"),
        (Plain("overwrites"), "classic", "inputs"),
        (Plain("gives up"), "classic", "wrong answer"),
        (Plain("side effect"), "classic", "tracing"),
    ],
)
def test_a_planted_fault_is_found_and_named(solver, policy, name):
    report = check(solver=solver, policy=policy, cases=30, seconds=1e6)
    assert name in [fault.name for fault in report.faults], report


@pytest.mark.parametrize(
    "rule",
    [
        {"solver": Plain()},
        {"solver": methods.PDHG(average=True)},
        {"policy": policies.Classic(safety=1e-8)},
        {"policy": policies.Classic(ratio=1e8)},
    ],
)
def test_a_proven_rule_passes_however_slow(rule):
    report = check(**rule, cases=4, seconds=1e6)
    assert not report.faults and len(report.trials) == 3
    assert "no proof" in str(report) and "refused" in str(report)


def test_the_clock_decides_only_how_far_the_search_gets(monkeypatch):
    whole = check(policy="guarded", cases=3, seconds=1e6)
    first = convergence.follow(Rule.of(None, "guarded"), draw(0, 0)[1], convergence.SHORT).result.iterations
    # Each iteration reads the clock, so the time runs out during the second run.
    monkeypatch.setattr(search.time, "monotonic", itertools.count().__next__)
    cut = check(policy="guarded", cases=3, seconds=first + 5)
    assert not cut.faults and 0 < len(cut.trials) < 3 and cut.trials == whole.trials[: len(cut.trials)]


def test_the_overshoot_of_backtracking_is_a_failure():
    rule, case = Rule.of("pdhg", "backtrack"), draw(0, 520)[1]
    run = convergence.follow(rule, case, convergence.SHORT)
    assert convergence.failure(rule, run).name == "runs away"
    assert np.abs(run.result.x).max() > 1000 > np.abs(case.sides[0].solution).max()


def test_a_rule_that_takes_no_case_is_not_passed():
    with pytest.raises(Unsuitable, match="strongly convex"):
        check(policy="strongly_convex", cases=1)


def test_the_stated_solutions_are_those_that_a_solver_finds():
    for number in range(15):
        _, case = draw(3, number)
        (f, g), units = case.sides, case.units
        assert case.residuals(f.solution * units.x, g.solution * units.y) < 1e-14
        result = solve(case.problem(), kernel=False, **convergence.tolerances(case))
        assert result.objective == pytest.approx(case.optimum(), rel=1e-4, abs=1e-4 * case.objective_unit)


def test_shrinking_ends_at_the_least_case_that_fails():
    _, case = draw(0, 0)
    least = shrink(case, lambda each: any(map(any, each.A)), trials=100)[-1]
    assert np.abs(least.A).tolist() == [[1]]
    assert least.x == least.y == ((0, -np.inf, np.inf, 0, 0),)
