"""What a sweep costs besides its runs. Every time is of a whole command. Run it on an idle machine with two free cores.

peers    2,000 tiny runs on two workers, beside stock Hydra multirun and benchopt doing the same solves
workers  runs of a second or more, on two workers and on one
growth   the driver's time and memory at 2,000 and at 20,000 runs
"""

import argparse
import importlib.util
import os
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path

import psutil
import xarray as xr

BIN = Path(sys.executable).parent
TINY = ["problem=basis_pursuit", "problem.n=8", "stop.max_iter=1"]
SOLVE = "solve(problems.BasisPursuit.instance(8, {seed}), 'pdhg', 'classic', max_iter=1)"

HYDRA_APP = f"""
import hydra
from saddlebench.solvers import problems, solve

@hydra.main(version_base=None, config_path=".", config_name="config")
def main(config):
    {SOLVE.format(seed="config.seed")}

main()
"""
BENCHOPT_FILES = {
    "objective.py": """
from benchopt import BaseObjective

class Objective(BaseObjective):
    name = "tiny"
    def set_data(self, number): self.number = number
    def get_objective(self): return dict(number=self.number)
    def evaluate_result(self, error): return dict(value=error)
    def get_one_result(self): return dict(error=0.0)
""",
    "datasets/seeds.py": """
from benchopt import BaseDataset

class Dataset(BaseDataset):
    name = "seeds"
    parameters = dict(number=list(range(RUNS)))
    def get_data(self): return dict(number=self.number)
""",
    "solvers/pdhg.py": f"""
from benchopt import BaseSolver
from saddlebench.solvers import problems, solve

class Solver(BaseSolver):
    name = "pdhg"
    sampling_strategy = "run_once"
    def set_objective(self, number): self.number = number
    def run(self, _): self.error = {SOLVE.format(seed="self.number")}.error
    def get_result(self): return dict(error=self.error)
""",
}


def timed(command, folder):
    """Wall seconds of a command, and the CPU seconds and peak bytes of its first process alone."""
    environment = os.environ | {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}
    cpu = memory = 0
    with tempfile.TemporaryFile("w+") as log:
        start = time.perf_counter()
        process = subprocess.Popen(command, cwd=folder, env=environment, stdout=log, stderr=log)
        watched = psutil.Process(process.pid)
        while process.poll() is None:
            with suppress(psutil.NoSuchProcess):
                cpu, memory = sum(watched.cpu_times()[:2]), max(memory, watched.memory_info().rss)
            time.sleep(0.02)
        seconds = time.perf_counter() - start
        log.seek(0)
        if process.returncode:
            sys.exit(f"{command} failed:\n{log.read()[-3000:]}")
    return seconds, cpu, memory


def ours(runs, keys=TINY, workers=2):
    with tempfile.TemporaryDirectory() as folder:
        sweep = [*keys, f"seed=range({runs})", f"cluster.workers={workers}", "report=false", "out=out"]
        costs = timed([BIN / "saddlebench", *sweep], folder)
        seconds = xr.open_zarr(f"{folder}/out/study.zarr").wall_seconds.values
        assert len(seconds) == runs
        return *costs, seconds


def stock_hydra(runs):
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "app.py").write_text(HYDRA_APP)
        Path(folder, "config.yaml").write_text("seed: 0\n")
        seconds, *_ = timed([sys.executable, "app.py", "-m", f"seed=range({runs})"], folder)
        assert len(list(Path(folder).glob("multirun/*/*/*/.hydra"))) == runs
        return seconds


def benchopt(runs, jobs):
    with tempfile.TemporaryDirectory() as folder:
        for name, text in BENCHOPT_FILES.items():
            Path(folder, name).parent.mkdir(exist_ok=True)
            Path(folder, name).write_text(text.replace("RUNS", str(runs)))
        seconds, *_ = timed([BIN / "benchopt", "run", ".", "--no-plot", "-j", str(jobs)], folder)
        assert any(Path(folder).glob("outputs/*.parquet"))
        return seconds


def peers(options):
    runs, fewer = options.runs, min(options.hydra_runs, options.runs)
    seconds = ours(runs)[0]
    rows = [("saddlebench, two workers", runs, seconds, seconds / runs, "")]
    hydra = stock_hydra(fewer)
    # Start-up is spread over the full count, as it is for the others.
    first = stock_hydra(1)
    each = (first + (hydra - first) / (fewer - 1) * (runs - 1)) / runs
    rows.append((f"stock Hydra multirun{f', scaled to {runs} runs' * (fewer < runs)}", fewer, hydra, each, "30"))
    if importlib.util.find_spec("benchopt"):
        for jobs in (1, 2):
            total = benchopt(runs, jobs)
            rows.append((f"benchopt -j {jobs}", runs, total, total / runs, "1"))
    print("| Tool | Runs | Seconds | ms a run | Ratio to saddlebench | Target |\n|---|--:|--:|--:|--:|--:|")
    for name, count, total, each, target in rows:
        print(f"| {name} | {count} | {total:.1f} | {1e3 * each:.1f} | {each * runs / seconds:.1f} | {target} |")


def workers(options):
    def lasting(iterations):
        return ["problem=basis_pursuit", "problem.n=200", "stop.tol=1e-300", f"stop.max_iter={iterations}"]

    pace = ours(2, lasting(5000))[3].min() / 5000
    # Aim well above a second: a long run has a faster pace than this short trial.
    keys, runs = lasting(round(2.0 / pace)), options.long_runs
    one, two = ours(runs, keys, 1), ours(runs, keys, 2)
    print("| Workers | Runs | Shortest run, s | Sum of runs, s | Command, s | Speed-up | Target |")
    print("|--:" * 7 + "|")
    for count, (total, _, _, each), target in ((1, one, ""), (2, two, 1.8)):
        times = f"{each.min():.2f} | {each.sum():.1f} | {total:.1f}"
        print(f"| {count} | {runs} | {times} | {one[0] / total:.2f} | {target} |")


def growth(options):
    small, large = ours(options.runs), ours(10 * options.runs)
    print(f"| | {options.runs} runs | {10 * options.runs} runs | Ratio | At most |\n|---|--:|--:|--:|--:|")
    for position, (name, unit) in enumerate([("Command, s", 1), ("Driver's CPU, s", 1), ("Driver's memory, MB", 1e6)]):
        before, after = small[position] / unit, large[position] / unit
        print(f"| {name} | {before:.1f} | {after:.1f} | {after / before:.1f} | 10 |")


def main():
    parts = {part.__name__: part for part in (peers, workers, growth)}
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--only", nargs="+", choices=parts, default=list(parts))
    parser.add_argument("--runs", type=int, default=2000, help="tiny runs")
    parser.add_argument("--hydra-runs", type=int, default=200, help="tiny runs that stock Hydra really does")
    parser.add_argument("--long-runs", type=int, default=50, help="runs of a second or more")
    options = parser.parse_args()
    ours(2)  # compiles the kernels and fills the file cache
    for name in options.only:
        parts[name](options)
        print(flush=True)


if __name__ == "__main__":
    main()
