"""The function `solve`. The module's name has an underscore, so that it does not hide the function."""

import copy
from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from . import registry
from .auto.feasibility import feasibility_run
from .core.context import Context
from .core.method import Method
from .core.policy import Policy
from .core.problem import Problem
from .metrics.choice import Metrics, named_metrics, needs_reference
from .metrics.reference import Accuracy, checked_reference, computed, with_reference
from .operators.metered import meter
from .reductions.scaling.rescaling import rescaled
from .run.callbacks import Callback, Observer
from .run.driver import Checkpoint, Driver, Recording
from .run.outside import Outside
from .run.result import Result
from .run.stepper import Stepper, check_offers, check_pair
from .run.stopping import MOVE_RULES, Stop
from .runtime import clock, compiled
from .runtime.errors import ParameterError, Unsuitable
from .runtime.parameters import Count, Size, checked


def solve(
    problem: Problem,
    solver: Method | str | None = None,
    policy: Policy | str | None = None,
    *,
    rule: str = "error",
    tol: float = 1e-6,
    max_iter: int = 100_000,
    max_seconds: float | None = None,
    beta: float = 1.0,
    seed: int = 0,
    trace: bool = True,
    trace_every: int | None = None,
    snapshots: int = 0,
    smoothed_gap: bool = False,
    rescale: bool | None = None,
    kernel: bool = True,
    threads: int = 1,
    checkpoint: Checkpoint | None = None,
    x0: ArrayLike | Mapping[Any, ArrayLike] | None = None,
    y0: ArrayLike | None = None,
    callback: Callback | None = None,
    progress: bool = False,
    atol: float = 0.0,
    metrics: Metrics = (),
    reference: Any = None,
) -> Result:
    """Solve a saddle-point problem or a model.

    Ctrl-C ends the run at its next test of the error, and returns that point with the status `interrupted`. A second
    Ctrl-C raises KeyboardInterrupt.

    Parameters
    ----------
    problem
        A built-in problem, a `Problem` of your own, or a model from `model.minimise`.
    solver
        A method or its name. The default is `auto`, or `pdhg` when a policy is given.
    policy
        A policy or its name, by default `classic`. Methods with a step rule of their own take none.
    rule, tol, atol, max_iter, max_seconds, beta
        When to stop; see `Stop`.
    seed
        The seed of the random choices of the method and the policy.
    trace
        False records only the first and last rows, which saves time on short runs.
    trace_every, snapshots, smoothed_gap
        A further row every so many iterations; how many iterates to keep; whether the trace has the smoothed gap.
    rescale
        True equilibrates the problem for any method of ours, and False for none. None leaves it to the method.
    kernel, threads
        False forces the plain NumPy path; how many threads a kernel may use.
    checkpoint
        Where to save the state now and then, and to resume from.
    x0, y0
        The start, in the shapes and units of a result's x and y. For a model, x0 may map variables to values.
    callback
        It is called after each iteration with the number and a copy of the point, as an `Iterate`. It stops the run by
        returning True. Its time is not in `seconds`.
    progress
        True shows a bar on standard error.
    metrics
        Functions `(problem, point) -> float` or names of built-in ones, as a list or as a dict by name. Each becomes a
        column of the trace, and may be the `rule`. Their cost is not in `seconds` or `matvecs`.
    reference
        The solution for metrics that have a parameter `reference`: a result, an x, or a dict with any of x, y and
        objective. By default it is first computed, to an error of 1e-10.

    Returns
    -------
    Result
        Look at its `status` before you use its `x`.

    Raises
    ------
    Unsuitable
        If the problem, the method and the policy cannot work together.

    Examples
    --------
    >>> solve(problems.ROF.instance(n=32), "pdhg", "balance", tol=1e-4).status
    <Status.CONVERGED: 'converged'>
    """
    if not isinstance(problem, Problem):
        raise ParameterError("problem", f"must be a Problem, not {type(problem).__name__}")
    stop = Stop(rule, tol, max_iter, max_seconds, beta, atol)
    recording = Recording(trace_every, snapshots, smoothed_gap) if trace else None
    seed, threads = checked("seed", seed, Count), checked("threads", threads, Size)
    rescale = checked("rescale", rescale, bool | None)
    method: Method = _component("solver", solver or ("auto" if policy is None else "pdhg"), Method)
    if policy is not None and not method.takes_policy:
        raise Unsuitable(f"{method.name} has a step rule of its own, and takes no policy")
    chosen: Policy | None = _component("policy", policy or "classic", Policy) if method.takes_policy else None
    check_pair(problem, method, chosen)
    observer = Observer(callback, progress)
    named = named_metrics(metrics, rule) if metrics or rule != "error" else {}
    if any(map(needs_reference, named.values())):
        reference = computed(solve, problem, Accuracy()) if reference is None else reference
        named = with_reference(named, checked_reference(problem, reference))
    if x0 is not None or y0 is not None:
        problem = problem._started_at(x0, y0)

    # Overflow is an outcome here, which the driver reports as `diverged`.
    with np.errstate(over="ignore", invalid="ignore"), compiled.using(bool(kernel)):
        began, metered = clock.now(), meter.products
        problem._kept_evaluator = None
        if stop.atol:
            problem = copy.copy(problem)
            problem._objective_floor = stop.atol / stop.tol
        start = partial(fresh_stepper, problem, method, chosen, seed, threads, kernel, rescale, stop.tol)
        stepper = start()
        stepper.context.matvecs += meter.products - metered
        setup_seconds = clock.now() - began
        if rule in MOVE_RULES:
            check_offers(stepper.method, MOVE_RULES[rule].needs, f"the rule {rule}")
        with observer:
            driver = Driver(stepper, stop, recording, setup_seconds, problem, observer, named, start, feasibility_run)
            return driver.run(checkpoint)


def fresh_stepper(
    problem: Problem,
    method: Method,
    policy: Policy | None,
    seed: int,
    threads: int,
    kernel: bool,
    rescale: bool | None,
    tol: float,
) -> Stepper:
    """Return the stepper of a run before its first iteration."""
    if not isinstance(method, Outside) and (method.rescales() if rescale is None else rescale):
        problem = problem._rescaled() or rescaled(problem)
        if policy is not None:
            policy.check(problem, method)
    return Stepper(Context(method.reformulate(problem), seed, threads, kernel, tol), method, policy)


def _component(group: str, given: Any, base: type) -> Any:
    if isinstance(given, str):
        return registry.find(group, given)()
    if isinstance(given, type) and issubclass(given, base):
        return given()
    if not isinstance(given, base):
        raise ParameterError(group, f"must be a name or a {base.__name__}, not {given!r}")
    return given
