"""What every run must do on any problem, whether or not it converges. Each test returns a fault or None."""

import contextlib
import copy
import json
import math
from collections.abc import Callable
from typing import Any

import numpy as np

from ..core.context import Context
from ..core.problem import Problem
from ..core.records import Move, Need, Status
from ..operators import Operator
from ..run.outside import Outside
from ..run.result import Result
from ..run.stepper import Stepper, check_pair
from ..runtime.arrays import Array, norm
from ..runtime.state import Saved
from .faults import Fault
from .rule import Rule
from .samples import allowance, drawn

_SETTINGS = {"tol": 0, "max_iter": 90}
_SAVED_AT_TEST = 5

Contract = Callable[[Rule, Problem], Fault | None]


def fingerprint(problem: Problem) -> list[bytes]:
    """Return the start and what each part makes of one vector. Unlike the attributes, that ignores scratch space."""
    rng = np.random.default_rng(0)
    seen = [problem.x0, problem.y0, problem.ratio or 0]
    for scale in (1, 1000):
        x, y = scale * drawn(rng, problem.x0), scale * drawn(rng, problem.y0)
        seen += [np.array(problem.A.apply(x)), np.array(problem.A.adjoint(y))]
        seen += [0 if problem.h is None else np.array(problem.h.gradient(x))]
        seen += [np.array(problem.f.prox(x, 1.0)), np.array(problem.g.prox(y, 1.0))]
    return [np.asarray(each).tobytes() for each in seen]


def keeps_inputs(rule: Rule, problem: Problem) -> Fault | None:
    before = fingerprint(problem)
    rule.solve(problem, **_SETTINGS)
    names = ["x0", "y0", "ratio", *["A", "A", "h", "f", "g"] * 2]
    changed = [name for name, old, new in zip(names, before, fingerprint(problem), strict=True) if old != new]
    if changed:
        return Fault("inputs", f"A run changes the problem's {' and '.join(dict.fromkeys(changed))}. Work on a copy.")
    return None


def repeats(rule: Rule, problem: Problem) -> Fault | None:
    """Return a fault unless one seed always gives one run, whatever else is measured during it."""
    first = rule.solve(problem, **_SETTINGS)
    if difference := _difference(first, rule.solve(problem, **_SETTINGS)):
        advice = "Draw from context.rng, and keep no state in the class or the module."
        return Fault("repeating", f"Two runs with the same seed differ in {difference}. {advice}")
    if rule.policy is not None:
        informed = copy.copy(rule.policy)
        informed.needs |= rule.method.offers
        if difference := _difference(first, rule._replace(policy=informed).solve(problem, **_SETTINGS), ("x", "y")):
            cause = "It reads a scalar that its `needs` does not name, which may be NaN."
            return Fault("needs", f"A run differs in {difference} when the policy gets all scalars of a move. {cause}")
    # Not x and y: a method that returns its best point has more points to choose from when there is a trace.
    # It also shows a divergence sooner.
    traced = rule.solve(problem, trace=True, trace_every=7, **_SETTINGS)
    if traced.status == first.status == Status.MAX_ITER and (difference := _difference(first, traced, ())):
        cause = "The iterates must not depend on calls of `point`, `move` or `columns`."
        return Fault("tracing", f"A run differs in {difference} when it records a trace. {cause}")
    return None


class _Interrupted(Exception):
    pass


class _Interruption:
    """A checkpoint that saves through JSON at one test of the error, and aborts the run there."""

    def __init__(self) -> None:
        self.tests = 0
        self.saved: Saved | None = None
        self.notice = ""

    def load(self) -> Saved | None:
        return self.saved

    def due(self) -> bool:
        self.tests += 1
        return self.tests == _SAVED_AT_TEST

    def save(self, saved: Saved) -> None:
        self.saved = json.loads(json.dumps(saved[0], allow_nan=False)), saved[1]
        raise _Interrupted

    def refused(self, notice: str) -> None:
        self.notice = notice


def resumes(rule: Rule, problem: Problem) -> Fault | None:
    whole, checkpoint = rule.solve(problem, **_SETTINGS), _Interruption()
    with contextlib.suppress(_Interrupted):
        rule.solve(problem, checkpoint=checkpoint, **_SETTINGS)
    if checkpoint.saved is None:
        return None
    resumed = rule.solve(problem, checkpoint=checkpoint, **_SETTINGS)
    if checkpoint.notice:
        return Fault("resuming", f"A run cannot resume from its checkpoint: {checkpoint.notice}.")
    if difference := _difference(whole, resumed):
        cause = "Some state is not saved; see `unsaved`."
        return Fault("resuming", f"A resumed run differs in {difference} from one that was never stopped. {cause}")
    return None


def _difference(first: Result, second: Result, fields: tuple[str, ...] = ("x", "y", "matvecs")) -> str:
    """Return the first of these fields, or of the last row of the trace, in which two runs differ at all."""
    pairs = {name: (getattr(first, name), getattr(second, name)) for name in (*fields, "iterations")}
    pairs |= {name: (first.trace[name][-1], second.trace[name][-1]) for name in ("objective", "tau", "sigma")}
    return next((name for name, pair in pairs.items() if not np.array_equal(*pair, equal_nan=True)), "")


def follows_numpy(rule: Rule, problem: Problem) -> Fault | None:
    """Compiled parts and fused kernels must have the iterates of the NumPy path, up to rounding."""
    fast, plain = (rule.solve(problem, tol=0, max_iter=25, kernel=use) for use in (True, False))
    is_close = np.allclose(fast.x, plain.x, rtol=1e-6, atol=1e-6, equal_nan=True)
    if is_close and (fast.error == plain.error or abs(fast.error - plain.error) <= max(1e-5 * plain.error, 1e-9)):
        return None
    seen = f"x differs by {np.abs(fast.x - plain.x).max():.1e}, and error is {fast.error:.6g} for {plain.error:.6g}"
    return Fault("kernel", f"The compiled path leaves the NumPy path: after {plain.iterations} iterations {seen}.")


class _Watched(Operator):
    """An operator that counts all its products, whoever asks for them."""

    def __init__(self, A: Operator) -> None:
        super().__init__(A.shape, A.dtype, A.squared_norm)
        self._A, self.products = A, 0

    def apply(self, x: Array, out: Array | None = None) -> Array:
        self.products += 1
        return self._A.apply(x, out)

    def adjoint(self, y: Array, out: Array | None = None) -> Array:
        self.products += 1
        return self._A.adjoint(y, out)

    def __getattribute__(self, name: str) -> Any:
        is_ability = name in Operator._ABILITIES and name not in ("squared_norm", "stored_as", "as_blocks")
        return getattr(self._A, name) if is_ability else super().__getattribute__(name)


def steps_soundly(rule: Rule, problem: Problem) -> Fault | None:
    """At each iteration the steps must be positive, the point in the domain, and the products counted."""
    if isinstance(rule.method, Outside):
        return None
    check_pair(problem, rule.method, rule.policy)
    problem = copy.copy(problem)
    problem.A = A = _Watched(problem.A)
    context = Context(rule.method.reformulate(problem), rule.seed, use_kernels=False)
    A.products = 0
    stepper = Stepper(context, rule.method, rule.policy)
    _leave_out_products(stepper.method, A)
    for iteration in range(1, 41):
        tau, sigma, _ = stepper.steps
        if rule.policy is not None and not (0 < tau < math.inf and 0 < sigma < math.inf):
            return Fault("steps", f"Iteration {iteration} gets tau = {tau:g} and sigma = {sigma:g}. Both must be > 0.")
        stepper.advance(1, Need.NOTHING)
        taken = A.products
        x, y, _, _ = stepper.method.point()
        A.products = taken
        if stepper.method.outcome or not norm(x) + norm(y) < 1e100:
            break
        for name, z, part, function in (("x", x, "f", context.problem.f), ("y", y, "g", context.problem.g)):
            if (distance := norm(z - function.nearest(z))) > allowance(z) * norm(z):
                where = f"{distance:.2g} away from the set where {part} is finite"
                return Fault("domain", f"After iteration {iteration}, {name} is {where}. Report the result of a prox.")
    if A.products > context.matvecs:
        seen = f"{iteration} iterations take {A.products} products with A or A', but {context.matvecs:g} are counted"
        return Fault("products", f"{seen}. Use context.A, and not problem.A.")
    if not context.matvecs and not stepper.method.outcome:
        return Fault("products", f"{iteration} iterations count no product. Use context.A, or add to context.matvecs.")
    return None


def _leave_out_products(method: Any, A: _Watched) -> None:
    """Do not count the products of `move`, which the library treats as measuring."""
    move = method.move

    def unwatched(needs: Need) -> Move:
        before, result = A.products, move(needs)
        A.products = before
        return result

    vars(method)["move"] = unwatched


def contracts(rule: Rule) -> list[Contract]:
    """Return the tests in their order. Each assumes that those before it have passed."""
    return [keeps_inputs, repeats, resumes, steps_soundly, *([follows_numpy] if rule.kernel else [])]
