"""The function `check`."""

import time
import warnings
from collections.abc import Callable

import numpy as np

from ..core.method import Method
from ..core.policy import Policy
from ..core.problem import Problem
from ..run.stepper import check_pair
from ..runtime.errors import ParameterError
from ..runtime.parameters import Count, Positive, Size, checked
from .contracts import contracts, fingerprint
from .faults import Fault, caught, exception_fault
from .parts import part_faults
from .report import Report
from .rule import Rule
from .search import search


def check(
    problem: Problem | Callable[[], Problem] | None = None,
    solver: Method | str | None = None,
    policy: Policy | str | None = None,
    *,
    seed: int = 0,
    cases: int = 1000,
    seconds: float = 20.0,
    kernel: bool = False,
) -> Report:
    """Search for a fault in a policy or a method, or in the parts of a problem. Finding none is no proof.

    Without a problem, the method and the policy run on small problems with known solutions, and the first one on which
    they fail is shrunk. With a problem, its parts are tested against one another, and then short runs on it are
    tested against the contracts of a run.

    Parameters
    ----------
    problem
        A problem, or a function without arguments that builds one. The function must build the same one each time.
    solver, policy
        As for `solve`.
    seed
        The seed of the cases, of the vectors that test the parts, and of the runs.
    cases, seconds
        The search ends after this many cases or seconds. Shrinking a fault may take some seconds more.
    kernel
        True runs the compiled path, and also compares it with the NumPy path.

    Returns
    -------
    Report
        Its `faults` is a list, `print` shows its text, and `figure()` draws the run that failed.

    Raises
    ------
    Unsuitable
        If the method and the policy refuse each other, the given problem, or every case.

    Examples
    --------
    >>> [fault.name for fault in check(policy=policies.Enlarged(safety=1.02)).faults]
    ['diverges']
    """
    if problem is None and solver is None and policy is None:
        raise ParameterError("check", "needs a problem, a solver or a policy")
    rule = Rule.of(solver, policy, checked("seed", seed, Count), checked("kernel", kernel, bool))
    cases, seconds = checked("cases", cases, Size), checked("seconds", seconds, Positive)
    # Overflow is an outcome here, and the same warning from hundreds of runs would bury the report.
    with warnings.catch_warnings(action="ignore"), np.errstate(all="ignore"):
        return search(rule, cases, seconds) if problem is None else _check_problem(problem, rule, seconds)


def _check_problem(given: Problem | Callable[[], Problem], rule: Rule, seconds: float) -> Report:
    deadline = time.monotonic() + seconds
    try:
        problem = given() if callable(given) else given
    except Exception as error:
        # A problem tests the adjoint of a user's operator as it is built.
        if isinstance(error, ParameterError) and "adjoint test" in error.cause:
            return Report("The problem cannot be built", [Fault("adjoint", f"{error}.")])
        if isinstance(error, ValueError | MemoryError):
            raise
        return Report("The problem cannot be built", [exception_fault(error)])
    if not isinstance(problem, Problem):
        raise ParameterError("problem", f"must be a Problem, not {type(problem).__name__}; name solver= and policy=")
    check_pair(problem, rule.method, rule.policy)
    parts = part_faults(problem, rule.seed)
    report = Report(f"The problem {problem.name}", list(filter(None, parts.values())), tested=list(parts))
    if not report.faults and callable(given) and fingerprint(problem) != fingerprint(given()):
        report.faults.append(Fault("repeating", "The same seed gives two different problems. Draw from `seed`."))
    for contract in contracts(rule):
        if report.faults or time.monotonic() > deadline:
            break
        report.faults += filter(None, [caught(contract, rule, problem)])
        report.tested.append(f"that {rule} {contract.__name__.replace('_', ' ')}")
    return report
