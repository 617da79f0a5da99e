"""Assignment beside SciPy, transport beside POT, the kernel beside NumPy, and the time and memory of whole sweeps."""

import argparse
import contextlib
import multiprocessing
import os
import resource
import signal
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any, get_args

import numpy as np
import psutil
from scipy.optimize import linear_sum_assignment
from threadpoolctl import threadpool_limits

from saddlebench.solvers import Result, policies, problems, solve
from saddlebench.solvers.problems.matching.kinds import Kind
from saddlebench.storage import open_study
from saddlebench.storage.readers import read

TABLE_SIZES = "20,50,80,100,200,300,400,500,600,700,800,900,1000"
TABLE_SETTINGS = "policy.safety=1", "stop.rule=step_max", "stop.tol=1e-10", "stop.max_iter=5000000"


def timed(repeats: int, call: Callable[[], Any]) -> tuple[float, Any]:
    """By the wall clock, since under a CPU limit the CPU clock advances only every few milliseconds."""
    times = []
    for _ in range(repeats):
        began = time.perf_counter()
        value = call()
        times.append(time.perf_counter() - began)
    return statistics.median(times), value


def numpy_loop(costs: np.ndarray, tau: float, sigma: float, iterations: int) -> np.ndarray:
    """PDHG with the paper's stopping test, as one would write it."""
    n = len(costs)
    x, u, v = np.full((n, n), 1 / n), np.zeros(n), np.zeros(n)
    for _ in range(iterations):
        new = np.clip(x + tau * (costs - u[:, None] - v), 0, 1)
        extrapolated = 2 * new - x
        du, dv = sigma * (extrapolated.sum(axis=1) - 1), sigma * (extrapolated.sum(axis=0) - 1)
        moved = max(np.abs(new - x).max(), np.abs(du).max(), np.abs(dv).max())
        x, u, v = new, u + du, v + dv
        if moved < 1e-10:
            break
    return x


def iteration_cost() -> None:
    problem, policy = problems.Assignment.instance(1000), policies.Classic(safety=1)
    whole, result = timed(3, lambda: solve(problem, policy=policy, rule="step_max", tol=1e-10))
    steps = result.trace["tau"][0], result.trace["sigma"][0]
    plain, x = timed(3, lambda: numpy_loop(problem.costs, *steps, 200))
    np.testing.assert_allclose(x, solve(problem, policy=policy, max_iter=200).x, atol=1e-9)
    ours, theirs = whole / result.iterations, plain / 200
    row(
        "An iteration at n = 1000, over a whole run with its trace",
        f"{ours * 1e6:.1f} µs against NumPy's {theirs * 1e3:.2f} ms: {theirs / ours:.0f} times as fast",
        "100 times",
    )


def within(limit: int, repeats: int, call: Callable[[], float]) -> tuple[float, float | None]:
    """`timed` in a child process with `limit` CPU seconds for each call; the limit and None if it is cut off."""
    reader, writer = multiprocessing.Pipe(duplex=False)

    def child() -> None:
        resource.setrlimit(resource.RLIMIT_CPU, (repeats * limit,) * 2)
        writer.send(timed(repeats, call))

    process = multiprocessing.get_context("fork").Process(target=child)
    process.start()
    process.join()
    if reader.poll():
        return reader.recv()
    if process.exitcode not in (-signal.SIGKILL, -signal.SIGXCPU):
        raise SystemExit("the peer failed")
    return limit, None


def is_proved(costs: np.ndarray, a: np.ndarray, b: np.ndarray, result: Result) -> bool:
    """Whether x is feasible, and costs no more than the bound that the columns' multipliers give."""
    x, v = result.x, result.y[a.size :]
    bound = a @ (costs + v).min(axis=1) - b @ v
    is_feasible = x.min() >= 0 and np.allclose(np.r_[x.sum(axis=1), x.sum(axis=0)], np.r_[a, b], rtol=1e-9, atol=0)
    return is_feasible and np.isclose(np.vdot(x, costs), bound, rtol=1e-9, atol=0)


def beside_scipy(label: str, problem: problems.Assignment, limit: int) -> float:
    """Our time includes building the problem from its costs."""
    costs, repeats, is_max = problem.costs, 3 if problem.n <= 1000 else 1, problem.sense == "max"
    ours, result = timed(repeats, lambda: solve(problems.Assignment(costs, problem.sense)))
    theirs, best = within(limit, repeats, lambda: costs[linear_sum_assignment(costs, maximize=is_max)].sum())
    if best is None:
        is_right = is_proved(-costs if is_max else costs, *map(np.ones, costs.shape), result)
    else:
        is_right = np.isclose(result.permutation_cost, best, rtol=1e-13, atol=0)
    if not (result.permutation_is_optimal and is_right):
        raise SystemExit(f"{label}: the permutation is not optimal")
    return compared(label, ours, theirs, best is None, result)


def beside_pot(label: str, problem: problems.Transport, limit: int) -> float:
    import ot

    costs, a, b = problem.costs, problem.a, problem.b
    ours, result = timed(1, lambda: solve(problems.Transport(costs, a, b)))
    theirs, best = within(limit, 1, lambda: np.vdot(ot.emd(a, b, costs, numItermax=10**9), costs))
    # Where costs span many decades, POT ends a few 1e-9 above the optimum that our multipliers prove.
    agrees = best is None or -1e-7 < np.vdot(result.x, costs) / best - 1 < 1e-9
    if not (agrees and is_proved(costs, a, b, result)):
        raise SystemExit(f"{label}: the plan is not optimal")
    return compared(label, ours, theirs, best is None, result)


def compared(label: str, ours: float, theirs: float, is_cut_off: bool, result: Result) -> float:
    share = f"{result.open_entries / result.x.size:.1%}" if "open_entries" in result.extras else ""
    over = "over " if is_cut_off else ""
    row(label, f"{ours:.3f}", f"{over}{theirs:.3f}", f"{over}{theirs / ours:.2f}", str(result.iterations), share)
    return theirs / ours


def kinds(cls: Any, beside: Callable[..., float], peer: str, sizes: list[int], given: argparse.Namespace) -> None:
    solve(cls.instance(300, costs="machol_wien"))  # compiles
    heading(cls.name, "`auto`, s", f"{peer}, s", "Ratio", "Iterations", "Open entries")
    for n in given.sizes or sizes:
        ratios = [
            beside(f"`{kind}`, n = {n}", cls.instance(n, given.seed, costs=kind), given.limit) for kind in given.kinds
        ]
        row(f"Geometric mean, n = {n}", "", "", f"{statistics.geometric_mean(ratios):.2f}", "", "")


def command(*overrides: str) -> tuple[float, float]:
    """Seconds, and the peak memory in GB of the largest process, of a sweep in which every run must converge."""
    with tempfile.TemporaryDirectory() as out:
        began, peak = time.perf_counter(), 0
        arguments = [str(Path(sys.executable).with_name("saddlebench")), *overrides, f"out={out}"]
        process = psutil.Popen(arguments, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
        while process.poll() is None:
            with contextlib.suppress(psutil.Error):
                peak = max(peak, *(each.memory_info().rss for each in [process, *process.children(recursive=True)]))
            time.sleep(0.02)
        seconds = time.perf_counter() - began
        if process.returncode or set(open_study(out).status.values) != {"converged"}:
            raise SystemExit(f"not every run converged in: {' '.join(overrides)}")
        return seconds, peak / 1e9


def row(*cells: str) -> None:
    print("| " + " | ".join(cells) + " |", flush=True)


def heading(*cells: str) -> None:
    print()
    row(*cells)
    row(*["---"] * len(cells))


def main() -> None:
    parts = ["assignment", "transport", "memory", "sweeps"]
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", nargs="+", choices=parts, default=parts)
    parser.add_argument("--sizes", nargs="+", type=int)
    parser.add_argument("--kinds", nargs="+", choices=get_args(Kind), default=get_args(Kind))
    parser.add_argument("--limit", type=int, default=20, help="seconds, which a peer that is cut off is charged")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--data", type=Path, default=os.environ.get("SADDLEBENCH_DATA"))
    given = parser.parse_args()
    with threadpool_limits(1):
        if "assignment" in given.only:
            kinds(problems.Assignment, beside_scipy, "SciPy", [200, 1000, 4000], given)
            if given.data:
                costs = read("costs", given.data / "assignment" / "assign800.txt")
                beside_scipy("OR-Library, n = 800", problems.Assignment(costs), given.limit)
        if "transport" in given.only:
            kinds(problems.Transport, beside_pot, "POT", [1000, 4000], given)
    if "memory" in given.only:
        n = max(given.sizes or [10_000])
        heading(f"Whole command, n = {n}", "Seconds", "Peak GB (target: 5 at n = 10000)")
        for kind in given.kinds:
            seconds, peak = command(f"problem.n={n}", f"problem.costs={kind}", "solver=auto", "cluster=serial")
            row(f"`{kind}`", f"{seconds:.1f}", f"{peak:.2f}")
    if "sweeps" in given.only:
        sweeps()


def sweeps() -> None:
    heading("Measure", "Result", "Target")
    with threadpool_limits(1):
        iteration_cost()
    row("`study=quickstart`, whole command", f"{command('study=quickstart')[0]:.1f} s", "30 s")
    table = command(f"problem.n={TABLE_SIZES}", "policy=classic,enlarged,average_eigenvalue", *TABLE_SETTINGS)
    row("Table 7.3 of He et al. (2021), whole command", f"{table[0]:.1f} s", "60 s")
    peak = command("problem=assignment", "problem.n=4000", "policy=classic,guarded", "stop.max_iter=2000000")[1]
    row("Peak memory of a worker at n = 4000", f"{peak:.2f} GB", "1 GB")


if __name__ == "__main__":
    main()
