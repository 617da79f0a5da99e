"""`auto` on the tournament's held-out instances, beside each case's finalists and beside tuned constant steps.

It reads the results of tournament.py, and adds its own to a second file, from which a stopped run resumes.
"""

import argparse
import math
from pathlib import Path
from statistics import geometric_mean

from _cases import CASES
from _race import Contender, Entry, race, rank, run
from tournament import BASELINE_SECONDS, baseline, complete, load, times

from saddlebench.solvers import Problem

# Only the best rival matters, so the others are cut off as soon as they are surely behind.
LEAD = 1.2


def rematch(problem: Problem, *entries: Entry) -> list[Entry]:
    """Medians of three turns, since the first run on an instance is slow and the best of many is lucky."""
    turns = [
        [run(problem, each.contender, 4 * BASELINE_SECONDS) if each.seconds < math.inf else each for each in entries]
        for _ in range(3)
    ]
    return [sorted(each, key=rank)[1] for each in zip(*turns, strict=True)]


def play(name: str, finalists: list[Contender], constant: Contender) -> dict[str, list[Entry]]:
    problem = CASES[name].build("held_out")
    ours = run(problem, Contender("auto"), 4 * BASELINE_SECONDS)
    assert ours is not None
    rivals = race(problem, finalists, LEAD, min(LEAD * ours.wall_seconds, BASELINE_SECONDS))
    ours, rivals[0] = rematch(problem, ours, rivals[0])
    return {"auto": [ours], "rivals": rivals, "constant": [baseline(problem, constant)]}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="*", help="by default all that the tournament played")
    parser.add_argument("--tournament", type=Path, default=Path("tournament.jsonl"))
    parser.add_argument("--results", type=Path, default=Path("held_out.jsonl"))
    parser.add_argument("--workers", type=int, default=2)
    given = parser.parse_args()
    played = load(given.tournament)
    names = given.cases or [name for name in CASES if name in played]
    if not names or not played.keys() >= set(names):
        parser.error(f"{given.tournament} lacks these cases: run tournament.py first")
    entered = {name: [each.contender for each in played[name]["final"]] for name in names}
    tasks = {name: (name, entered[name], played[name]["constant"][0].contender) for name in names}
    complete(given.results, play, tasks, given.workers)

    print("| Case | Size | `auto` chose | s | Best | `auto` over it | Tuned constant steps over `auto` |")
    print("| --- | --- | --- | ---: | --- | ---: | ---: |")
    results, behind, ahead = load(given.results), [], []
    for name in names:
        (ours,), (rival, *_), (constant,) = (results[name][key] for key in ("auto", "rivals", "constant"))
        # auto is one of our methods, so its wins cannot make up for its losses.
        best = rival if rival.seconds < ours.seconds else ours
        if best.seconds < math.inf:
            behind.append(ours.seconds / best.seconds)
        if ours.seconds < math.inf:
            ahead.append(constant.seconds / ours.seconds)
        cells = [name, CASES[name].held_out, ours.choice, f"{ours.seconds:.2g}", best.contender]
        print("|", " | ".join(map(str, [*cells, times(ours, best), times(constant, ours)])), "|")
    finite = [each for each in ahead if each < math.inf]
    print(f"\nSolved by some method: {len(behind)} of {len(names)}; by auto: {len(ahead)}.")
    print(f"auto over the best: {geometric_mean(behind):.2f} (target 1.25), at worst {max(behind):.2f} (target 4).")
    print(f"Tuned constant steps solve {len(finite)} of auto's, in {geometric_mean(finite):.2f} times its time.")


if __name__ == "__main__":
    main()
