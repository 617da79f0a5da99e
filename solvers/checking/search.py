"""Try a rule on one case after another, until one fails or the budget is spent."""

import itertools
import math
import time
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace

from ..core.records import Status
from ..run.stepper import check_pair
from ..runtime.errors import Unsuitable
from . import convergence
from .cases import Case, draw, variations
from .contracts import Contract, contracts, steps_soundly
from .convergence import LONG, SHORT, failure, follow, proven_work, should_be_fast
from .faults import Fault, caught, exception_fault
from .report import Report, Trial
from .rule import Rule
from .shrinking import shrink
from .source import script

_CASES_FOR_ALL_CONTRACTS = 10
_SHRINKING_ITERATIONS = 48_000
_NEAR_MISS, _VARIATIONS = 30, 8
"""A run that goes this many times as far out as its start has nearly failed, so variations of its case come next."""


def search(rule: Rule, cases: int, seconds: float) -> Report:
    """The clock decides how many cases are judged, and nothing else. The first is judged in any event."""
    deadline, report, refusal = time.monotonic() + seconds, Report(str(rule)), ""
    searcher = _Searcher(rule, report)
    for kind, case in itertools.islice(searcher.cases(), cases):
        if report.faults or (report.trials and time.monotonic() > deadline):
            break
        report.drawn += 1
        try:
            check_pair(case.problem(), rule.method, rule.policy)
            if proven_work(case) is not None:
                searcher.try_case(kind, case, deadline if report.trials else math.inf)
        except convergence.OutOfTime:
            report.drawn -= 1
            break
        except Unsuitable as reason:
            refusal = report.refusals.setdefault(kind, str(reason))
        except Exception as error:
            report.faults.append(searcher.shrunk_exception(case, exception_fault(error)))
    if not report.trials and not report.faults:
        raise Unsuitable(f"none of the {cases} small problems can test {rule}: {refusal or 'ask for more cases'}")
    return report


class _Searcher:
    def __init__(self, rule: Rule, report: Report) -> None:
        self.rule, self.report = rule, report
        self.unfinished = 0
        self.has_nearly_failed = False

    def cases(self) -> Iterator[tuple[str, Case]]:
        for number in itertools.count():
            kind, case = draw(self.rule.seed, number)
            self.has_nearly_failed = False
            yield kind, case
            if self.has_nearly_failed:
                yield from ((kind, each) for each in variations(case, number, _VARIATIONS))

    def try_case(self, kind: str, case: Case, deadline: float) -> None:
        rule, report = self.rule, self.report
        run = follow(rule, case, SHORT, deadline)
        suspicion = failure(rule, run)
        if run.result.status == Status.MAX_ITER and (suspicion or self._is_due_a_long_run(run)):
            run = follow(rule, case, LONG, deadline)
        self.has_nearly_failed = run.excursions().max() > _NEAR_MISS and should_be_fast(rule, run)
        _, products = proven_work(case) or (0, math.nan)
        report.trials.append(Trial(kind, run.result.matvecs / max(products, 1), run.result.status != Status.MAX_ITER))
        for contract in contracts(rule) if len(report.trials) <= _CASES_FOR_ALL_CONTRACTS else [steps_soundly]:
            if fault := caught(contract, rule, case.problem()):
                report.faults.append(self._shrunk_breach(case, contract, fault))
                break
        if fault := failure(rule, run):
            report.faults.append(self._shrunk_failure(case, fault, SHORT if suspicion else LONG))

    def _is_due_a_long_run(self, run: convergence.Trajectory) -> bool:
        """A run that still progresses may fail later. Long runs are costly, so only the 1st, 8th, 64th... get one."""
        if not should_be_fast(self.rule, run):
            return False
        self.unfinished += 1
        return self.unfinished in (8**power for power in range(8))

    def _shrunk_failure(self, case: Case, fault: Fault, length: int) -> Fault:
        def found(candidate: Case, iterations: int = length) -> Fault | None:
            return failure(self.rule, follow(self.rule, candidate, iterations)) if proven_work(candidate) else None

        chain = shrink(case, _as_test(found), max(_SHRINKING_ITERATIONS // length, 12))
        # A short run may take a slow case for a failing one, so go back until a long run agrees.
        while len(chain) > 1:
            with suppress(Exception):
                if confirmed := found(chain[-1], LONG):
                    case, fault = chain[-1], confirmed
                    break
            del chain[(len(chain) + 1) // 2 :]
        iterations, _ = proven_work(case) or (0, 0)
        proven = f"{convergence.proven_rule(case)} converges in {iterations} iterations"
        message = f"{fault.message} {proven}{'' if case.units == (1, 1, 1) else ', in plain units'}."
        return replace(fault, message=message, script=self._solving_script(case))

    def _shrunk_breach(self, case: Case, contract: Contract, fault: Fault) -> Fault:
        case, fault = _smallest(case, fault, lambda each: caught(contract, self.rule, each.problem()))
        options = f"seed={self.rule.seed}{', kernel=True' * self.rule.kernel}"
        return replace(fault, script=script(case.call(), self.rule.components, "check", options))

    def shrunk_exception(self, case: Case, fault: Fault) -> Fault:
        def run(candidate: Case) -> None:
            follow(self.rule, candidate, SHORT)

        case, fault = _smallest(case, fault, lambda each: caught(run, each))
        return replace(fault, script=self._solving_script(case))

    def _solving_script(self, case: Case) -> str:
        options = f"atol={convergence.tolerances(case)['atol']:g}, max_iter={LONG}, kernel={self.rule.kernel}"
        return script(
            case.call(), self.rule.components, "solve", options + f", seed={self.rule.seed}" * bool(self.rule.seed)
        )


def _smallest(case: Case, fault: Fault, find: Callable[[Case], Fault | None]) -> tuple[Case, Fault]:
    """Return the simplest case found that has a fault of the same name, with that fault."""
    faults = {case: fault}

    def same(candidate: Case) -> Fault | None:
        found = find(candidate)
        return faults.setdefault(candidate, found) if found and found.name == fault.name else None

    smallest = shrink(case, _as_test(same), trials=30)[-1]
    return smallest, faults[smallest]


def _as_test(find: Callable[[Case], Fault | None]) -> Callable[[Case], bool]:
    def fails(case: Case) -> bool:
        # A refusal or another exception is not the fault that is being shrunk.
        with suppress(Exception):
            return find(case) is not None
        return False

    return fails
