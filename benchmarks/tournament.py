"""Every method and policy on every problem, in seconds to an `error` of 1e-6: the source of the rules of `auto`.

All contenders run on a small instance. The best of them run on one that takes about a second, beside constant steps
whose tau/sigma is tuned on that instance itself. Results are added to a file, from which a stopped run resumes.
"""

import argparse
import json
import math
from collections import Counter
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor, as_completed
from pathlib import Path
from typing import Any

from _cases import CASES
from _race import Contender, Entry, race, rank, run, tuned
from threadpoolctl import threadpool_limits

from saddlebench.solvers import Problem, registry

FINALISTS, OF_ONE_SOLVER, BY_PRODUCTS = 8, 3, 2
HEAT_SECONDS, FINAL_SECONDS, BASELINE_SECONDS = 0.6, 4.0, 12.0
LEAD = 2.5
# The default of `constant` is `classic`, and `balance_final` begins with the whole of `balance`.
LEFT_OUT = {"auto", "highs", "constant", "balance_final"}
# Without a smooth term these have the iterates of pdhg and of vu_condat.
SMOOTH_ONLY = {"pd3o", "pddy"}
VARIANTS = {
    "pdhg": [{"relaxation": 1.5}, {"relaxation": 1.9}],
    "vu_condat": [{"relaxation": 1.5}],
    "pd3o": [{"relaxation": 1.4}],
    "golden_ratio": [{"line_search": True}],
    "adapdm": [{"learn_norm": True}],
    "spdhg": [{"rule": "balancing"}, {"rule": "angle"}],
}
VARIANTS_POLICIES = ("classic", "balance", "primal_weight")
LIKELY_WINNERS = ("halpern", "pdhg", "anderson", "vu_condat")


def contenders(problem: Problem) -> Iterator[Contender]:
    """Likely winners go first, so that the others are cut off early."""
    for solver in dict.fromkeys([*LIKELY_WINNERS, *registry.names("solver")]):
        if solver in LEFT_OUT or (solver in SMOOTH_ONLY and problem.h is None):
            continue
        takes_policy = registry.find("solver", solver).takes_policy
        for keys in [{}, *VARIANTS.get(solver, [])]:
            policies = (VARIANTS_POLICIES if keys else registry.names("policy")) if takes_policy else [None]
            yield from (Contender(solver, each, tuple(keys.items())) for each in policies if each not in LEFT_OUT)


def finalists(heat: list[Entry]) -> list[Contender]:
    """The fastest, and those with the fewest products, which count for more at a real size."""
    chosen, seen = [], Counter()
    for entry in heat:
        seen[entry.contender.solver] += 1
        if seen[entry.contender.solver] <= OF_ONE_SOLVER and len(chosen) < FINALISTS:
            chosen.append(entry.contender)
    frugal = sorted((each for each in heat if each.seconds < math.inf), key=lambda each: each.matvecs)
    return list(dict.fromkeys([*chosen, *(each.contender for each in frugal[:BY_PRODUCTS])]))


def baseline(problem: Problem, start: Contender) -> Entry:
    best = tuned(problem, start, 0.5, FINAL_SECONDS / 2)
    return best if best.seconds < math.inf else run(problem, best.contender, BASELINE_SECONDS) or best


def play(name: str) -> dict[str, Any]:
    small = CASES[name].build("small")
    heat = race(small, contenders(small), LEAD, HEAT_SECONDS)
    unscaled = race(small, (each._replace(rescale=False) for each in finalists(heat)[:3]), LEAD, HEAT_SECONDS)
    # Only one that scaling changes, and for the worse, earns a place.
    scaled = {each.contender._replace(rescale=False): each for each in heat}
    heat += [
        each for each in unscaled if each.seconds < math.inf and each.matvecs < 0.8 * scaled[each.contender].matvecs
    ]
    heat.sort(key=rank)
    constant = Contender("pdhg" if small.h is None else "vu_condat", "classic")
    constant = tuned(small, constant, 1, HEAT_SECONDS).contender

    real = CASES[name].build("real")
    final = race(real, finalists(heat), LEAD, FINAL_SECONDS)
    if final[0].seconds == math.inf:
        final = sorted(race(real, (each.contender for each in final[:2]), LEAD, BASELINE_SECONDS) + final[2:], key=rank)
    return {"heat": heat, "final": final, "constant": [baseline(real, constant)]}


def load(path: Path) -> dict[str, dict[str, list[Entry]]]:
    lines = map(json.loads, path.read_text().splitlines()) if path.exists() else []
    return {name: {key: list(map(Entry.from_json, each)) for key, each in found.items()} for name, found in lines}


def _on_one_thread(function: Callable[..., Any], *arguments: Any) -> Any:
    with threadpool_limits(1):
        return function(*arguments)


def complete(path: Path, function: Callable[..., Any], tasks: dict[str, tuple[Any, ...]], workers: int) -> None:
    """Add to the file what it lacks."""
    stored = load(path)
    with ProcessPoolExecutor(workers) as pool:
        names = {pool.submit(_on_one_thread, function, *tasks[name]): name for name in tasks if name not in stored}
        for future in as_completed(names):
            with path.open("a") as file:
                print(json.dumps([names[future], future.result()]), file=file)


def times(entry: Entry, best: Entry) -> str:
    if entry.seconds < math.inf:
        return f"{entry.seconds / best.seconds:.1f}"
    return f"over {entry.wall_seconds / best.wall_seconds:.1f}" if best.seconds < math.inf else "-"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="*", help=f"of {', '.join(CASES)}")
    parser.add_argument("--results", type=Path, default=Path("tournament.jsonl"))
    parser.add_argument("--workers", type=int, default=2)
    given = parser.parse_args()
    names = given.cases or [name for name, case in CASES.items() if case.has_files()]
    complete(given.results, play, {name: (name,) for name in names}, given.workers)

    print("| Case | Size | Best | s | Runner-up | Times | Tuned constant steps | Times |")
    print("| --- | --- | --- | ---: | --- | ---: | --- | ---: |")
    results = load(given.results)
    for name in names:
        (best, second, *_), (constant,) = results[name]["final"], results[name]["constant"]
        cells = [name, CASES[name].real, best.contender, f"{best.seconds:.2g}"]
        cells += [cell for each in (second, constant) for cell in (each.contender, times(each, best))]
        print("|", " | ".join(map(str, cells)), "|")


if __name__ == "__main__":
    main()
