"""The result of a check, and its text."""

import math
import statistics
import textwrap
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, NamedTuple

from .cases import KINDS
from .faults import Fault

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Trial(NamedTuple):
    """One case that was run. `work` is the rule's products over those of the proven method."""

    kind: str
    work: float
    is_finished: bool


@dataclass(repr=False)
class Report:
    """What `check` returns. Printing it gives the command's text.

    Attributes
    ----------
    faults
        Each `Fault` that was found.
    trials, drawn
        The cases that were run, and the number drawn. That includes those that were refused, or are slow to solve.
    refusals
        The rule's reason for refusing a case, by the kind of the case.
    tested
        The parts of a given problem that were tested, and the rule that ran on it.
    """

    subject: str
    faults: list[Fault] = field(default_factory=list)
    trials: list[Trial] = field(default_factory=list)
    drawn: int = 0
    refusals: dict[str, str] = field(default_factory=dict)
    tested: list[str] = field(default_factory=list)

    def figure(self) -> "Figure | None":
        """Draw the trajectory of the run that failed to converge, if there is one."""
        from .figure import draw

        failed = next((fault for fault in self.faults if fault.trajectory), None)
        return draw(failed.trajectory, f"{self.subject}: {failed.name}") if failed and failed.trajectory else None

    def __repr__(self) -> str:
        lines = [self.subject, *(f"  tested {each}" for each in self.tested)]
        if self.drawn:
            lines += [f"  ran {len(self.trials)} of the first {self.drawn} cases", *self._table()]
        for fault in self.faults:
            lines += [
                "",
                textwrap.fill(
                    f"FAULT ({fault.name}): {fault.message}", 110, break_long_words=False, break_on_hyphens=False
                ),
            ]
            lines += ["", textwrap.indent(fault.script, "    ")] * bool(fault.script)
        if not self.faults:
            lines += ["", "No fault was found. That is no proof that there is none."]
        return "\n".join(lines)

    def _table(self) -> list[str]:
        if self.faults:  # the search has stopped early, and its last run says nothing about speed
            return []
        lines = ["", f"  {'kind':12}{'cases':>6}{'unfinished':>12}   products over those of a proven method"]
        for kind in KINDS:
            trials = [each for each in self.trials if each.kind == kind]
            if trials:
                unfinished = sum(not each.is_finished for each in trials)
                lines.append(f"  {kind:12}{len(trials):6}{unfinished:12}   {_ratios(trials)}")
            elif kind in self.refusals:
                lines.append(f"  {kind:12}{0:6}   refused: {self.refusals[kind]}")
        return lines


def _ratios(trials: list[Trial]) -> str:
    """Describe the median and the largest ratio. An unfinished run gives only a lower bound."""
    if any(math.isnan(each.work) for each in trials):
        return "not counted"
    median, worst = statistics.median(each.work for each in trials), max(each.work for each in trials)
    lowest_open = min((each.work for each in trials if not each.is_finished), default=math.inf)
    return (
        f"median {'over ' * (lowest_open <= median)}{median:.1f}, worst {'over ' * (lowest_open < math.inf)}{worst:.1f}"
    )
