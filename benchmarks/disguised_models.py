"""A solver on seeded small models, each plain and in four disguises, against Clarabel on the plain form.

The disguises are other units, another origin, recombined columns, and clutter that changes nothing. A result is mapped
back to the plain variables and judged in NumPy. It is `solved` if it says `converged` and its objective, the objective
that it reports and the constraints are right to 1e-4. It is `wrong` if it says `converged` otherwise, or `infeasible`
or `unbounded`. Any other status is `undecided`. The exit status is 1 if a verdict is wrong.

To look into one case, with this folder on the import path:

    case = build(17, "origin")
    print(case.model, case.disguise.text, case.optimum, case.judge(solve(case.model)))
"""

import argparse
import sys
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from functools import cache, partial
from multiprocessing import get_context
from typing import Any

import numpy as np
from _descriptions import Array, Outcome, outcome
from _disguises import FORMS, Disguise
from _families import FAMILIES, described, family_of

from saddlebench.solvers import Result, solve
from saddlebench.solvers import model as m

MAX_ITER = 20_000
VERDICTS = "solved", "undecided", "wrong"


@cache
def reference(seed: int) -> tuple[Array, float]:
    """Return a minimiser and the optimum of the plain form."""
    plain = described(seed)
    x = plain.solution()
    return x, plain.objective(x)


@dataclass(frozen=True)
class Case:
    """One model in one form. `optimum` is that of the plain form."""

    model: m.Model
    variables: list[m.Variable]
    disguise: Disguise
    optimum: float

    def plain_x(self, result: Any) -> Array:
        """Return the point of a result, or of a callback, in the plain variables."""
        z = np.concatenate([np.ravel(result[each]) for each in self.variables])
        with np.errstate(all="ignore"):
            return self.disguise.basis @ z + self.disguise.origin

    def judge(self, result: Result) -> Outcome:
        unit, constant = self.disguise.unit, self.disguise.constant
        reported, rounding = (result.objective - constant) / unit, 4 * np.spacing(abs(constant)) / unit
        return outcome(self.disguise.plain, self.optimum, result, self.plain_x(result), reported, rounding)


def disguised(seed: int, form: str) -> Disguise:
    return FORMS[form](described(seed), np.random.default_rng([seed, 1 + list(FORMS).index(form)]))


def build(seed: int, form: str = "plain") -> Case:
    disguise = disguised(seed, form)
    return Case(*disguise.model(), disguise, reference(seed)[1])


def judged(seed: int, form: str = "plain", **options: Any) -> Outcome:
    """Solve one case with these options of `solve`. An exception of the solver is `undecided`, and is the status."""
    case = build(seed, form)
    try:
        result = solve(case.model, **{"max_iter": MAX_ITER} | options)
    except Exception as error:
        return Outcome("undecided", f"raised {type(error).__name__}: {error}")
    if result.status == "interrupted":
        raise KeyboardInterrupt
    return case.judge(result)


def _judged_forms(seed: int, forms: Sequence[str], options: dict[str, Any]) -> list[tuple[int, str, Outcome]]:
    return [(seed, form, judged(seed, form, **options)) for form in forms]


def run(
    seeds: Iterable[int], forms: Sequence[str] = tuple(FORMS), processes: int = 1, **options: Any
) -> Iterator[tuple[int, str, Outcome]]:
    """Yield the seed, the form and the outcome of each case. Consecutive seeds go through the families in turn."""
    work = partial(_judged_forms, forms=forms, options=options)
    if processes == 1:
        yield from (row for seed in seeds for row in work(seed))
        return
    with ProcessPoolExecutor(processes, get_context("spawn")) as pool:
        yield from (row for rows in pool.map(work, seeds) for row in rows)


def _print_table(title: str, groups: dict[str, list[Outcome]]) -> None:
    print(f"\n| {title} |", " | ".join(VERDICTS), "| share solved | median iterations | worst converged miss |")
    print("| --- " + "| ---: " * 6 + "|")
    for name, outcomes in groups.items():
        tally = Counter(each.verdict for each in outcomes)
        worst = np.max([0.0, *(each.miss for each in outcomes if each.status == "converged")])
        iterations = np.median([each.iterations for each in outcomes])
        counts = " | ".join(str(tally[each]) for each in VERDICTS)
        print(f"| {name} | {counts} | {tally['solved'] / len(outcomes):.1%} | {iterations:.0f} | {worst:.1e} |")


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--first", type=int, default=0, help="seed")
    parser.add_argument("--count", type=int, default=2_000, help="seeds, of which --families keeps some")
    parser.add_argument(
        "--families", nargs="+", choices=FAMILIES, default=FAMILIES, metavar="FAMILY", help="%(choices)s"
    )
    parser.add_argument("--forms", nargs="+", choices=FORMS, default=list(FORMS))
    parser.add_argument("--solver")
    parser.add_argument("--policy")
    parser.add_argument("--max-iter", type=int, default=MAX_ITER)
    parser.add_argument("--no-kernel", dest="kernel", action="store_false", help="use NumPy, and compile nothing")
    parser.add_argument("--processes", type=int, default=1)
    options = vars(parser.parse_args())
    first, count, families = (options.pop(key) for key in ("first", "count", "families"))
    seeds = [seed for seed in range(first, first + count) if family_of(seed) in families]
    if not seeds:
        parser.error("none of these seeds belongs to one of these families")
    by_form, by_family, everything = defaultdict(list), defaultdict(list), []
    for seed, form, each in run(seeds, **options):
        for group in (by_form[form], by_family[family_of(seed)], everything):
            group.append(each)
        if each.verdict != "solved":
            print(
                f"{each.verdict:<9} {seed} {family_of(seed)} {form} [{disguised(seed, form).text}]: {each.status} "
                f"after {each.iterations}, miss {each.objective_miss:.1e}, violation {each.violation:.1e}, "
                f"reported objective off by {each.reported_miss:.1e}",
                flush=True,
            )
    _print_table("Form", by_form | {"all": everything})
    _print_table("Family", by_family)
    statuses = Counter(each.status.split(":")[0] for each in everything)
    print("\nStatuses:", ", ".join(f"{status} {number}" for status, number in statuses.most_common()))
    return int(any(each.verdict == "wrong" for each in everything))


if __name__ == "__main__":
    sys.exit(main())
