"""The assignment kernel beside a plain NumPy loop and SciPy's exact solver, and the time and memory of whole sweeps."""

import argparse
import contextlib
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import psutil
from scipy.optimize import linear_sum_assignment
from threadpoolctl import threadpool_limits

from saddlebench.solvers import policies, problems, solve
from saddlebench.storage import open_study
from saddlebench.storage.readers import read

TABLE_SIZES = "20,50,80,100,200,300,400,500,600,700,800,900,1000"


def best_of(repeats: int, call: Callable[[], Any]) -> tuple[float, Any]:
    times = []
    for _ in range(repeats):
        began = time.perf_counter()
        value = call()
        times.append(time.perf_counter() - began)
    return min(times), value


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
    whole, result = best_of(3, lambda: solve(problem, policy=policy, rule="step_max", tol=1e-10))
    steps = result.trace["tau"][0], result.trace["sigma"][0]
    plain, x = best_of(3, lambda: numpy_loop(problem.costs, *steps, 200))
    np.testing.assert_allclose(x, solve(problem, policy=policy, max_iter=200).x, atol=1e-9)
    ours, theirs = whole / result.iterations, plain / 200
    row(
        "An iteration at n = 1000, over a whole run with its trace",
        f"{ours * 1e6:.1f} µs against NumPy's {theirs * 1e3:.2f} ms: {theirs / ours:.0f} times as fast",
        "100 times",
    )


def beside_scipy(label: str, problem: problems.Assignment, target: str) -> None:
    costs = problem.costs
    ours, result = best_of(2, lambda: solve(problems.Assignment(costs, problem.sense), trace=False))
    theirs, (rows, columns) = best_of(2, lambda: linear_sum_assignment(costs, maximize=problem.sense == "max"))
    if not (result.permutation_is_optimal and np.isclose(result.permutation_cost, costs[rows, columns].sum(), 1e-13)):
        raise SystemExit(f"{label}: the permutation is not optimal")
    measured = f"{ours:.3f} s against {theirs:.3f} s: {theirs / ours:.2f} times as fast"
    row(f"`auto` beside `linear_sum_assignment`, {label}", measured, target)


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


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", type=Path, default=os.environ.get("SADDLEBENCH_DATA"))
    data = parser.parse_args().data
    row("Measure", "Result", "Target")
    row("---", "---", "---")
    with threadpool_limits(1):
        iteration_cost()
        for seed in range(3):
            beside_scipy(f"uniform n = 4000, seed {seed}", problems.Assignment.instance(4000, seed), "above 1")
        if data:
            costs = read("costs", data / "assignment" / "assign800.txt")
            beside_scipy("OR-Library n = 800", problems.Assignment(costs), "none")
    row("`study=quickstart`, whole command", f"{command('study=quickstart')[0]:.1f} s", "30 s")
    table = command("study=assignment", f"problem.n={TABLE_SIZES}", "policy=classic,enlarged,average_eigenvalue")
    row("Table 7.3 of He et al. (2021), whole command", f"{table[0]:.1f} s", "60 s")
    peak = command("problem=assignment", "problem.n=4000", "policy=classic,guarded", "stop.max_iter=2000000")[1]
    row("Peak memory of a worker at n = 4000", f"{peak:.2f} GB", "1 GB")


if __name__ == "__main__":
    main()
