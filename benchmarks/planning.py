"""How fast a sweep is planned, beside stock Hydra, and how soon the command answers.

Each size is planned in a process of its own, which reports its time and the memory that the plan added.
"""

import json
import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from statistics import median

POLICIES = "policy=classic,enlarged,average_eigenvalue,guarded"
SIZES = "problem.n=10,20,30,40,50"
STOCK_JOBS = 20


def sweep_of(runs):
    return [POLICIES, SIZES, f"seed=range({runs // 20})"]


def plan_here(overrides):
    from saddlebench.pipeline.planning.hydra.flags import parse_arguments
    from saddlebench.pipeline.planning.hydra.multirun import multirun

    def plan(arguments):
        return multirun(parse_arguments(arguments), lambda plan: len(plan.specs))

    def peak_megabytes():
        return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)

    plan([POLICIES, SIZES])  # the imports are timed with the whole command below
    before, start = peak_megabytes(), time.perf_counter()
    runs = plan(overrides)
    print(json.dumps([runs, time.perf_counter() - start, peak_megabytes() - before]))


def planned(overrides):
    return json.loads(subprocess.run([sys.executable, __file__, *overrides], stdout=subprocess.PIPE, check=True).stdout)


def stock_seconds_a_job():
    """One composition a job. Hydra's own sweeper makes two, and writes a folder."""
    from hydra import compose, initialize_config_module

    with initialize_config_module("saddlebench.conf", version_base="1.3"):
        compose("config")
        start = time.perf_counter()
        for seed in range(STOCK_JOBS):
            compose("config", ["policy=guarded", "problem.n=10", f"seed={seed}"])
    return (time.perf_counter() - start) / STOCK_JOBS


def command_seconds(arguments, repeats):
    times = []
    with tempfile.TemporaryDirectory() as folder:
        for _ in range(repeats):
            start = time.perf_counter()
            command = [Path(sys.executable).with_name("saddlebench"), *arguments]
            subprocess.run(command, cwd=folder, stdout=subprocess.DEVNULL, check=True)
            times.append(time.perf_counter() - start)
    return median(times)


def main():
    sweeps = {f"4 policies, 5 sizes, {runs // 20:,} seeds": sweep_of(runs) for runs in (2_000, 20_000, 100_000)}
    sweeps["a different policy.safety in every run"] = ["policy.safety=range(0.5,1,0.000025)"]
    sweeps["every solver, policy and problem"] = ["solver=glob(*)", "policy=glob(*)", "problem=glob(*)"]
    sweeps["an interpolation in every run"] = ["+size=range(10,2010)", "problem.n=${size}"]
    grid = ["policy=classic,enlarged,balance", "policy.ratio=logspace(-4,4,100)", "tune=policy.ratio"]
    sweeps["the trials of 3 policies, 100 ratios, 5 sizes"] = [*grid, SIZES, "seed=range(5)"]
    results = {name: planned(overrides) for name, overrides in sweeps.items()}
    commands = [
        ("`--help`", command_seconds(["--help"], 3), "about 1"),
        ("`dry_run=true`, 100,000 runs", command_seconds([*sweep_of(100_000), "dry_run=true"], 1), "under 120"),
    ]
    stock = stock_seconds_a_job()

    print(f"| Sweep | Runs | Seconds | ms a run (target 1) | Added MB | Faster than Hydra's {stock * 1e3:.0f} ms |")
    print("| --- | ---: | ---: | ---: | ---: | ---: |")
    for name, (runs, seconds, megabytes) in results.items():
        each = seconds / runs
        print(f"| {name} | {runs:,} | {seconds:.2f} | {each * 1e3:.3f} | {megabytes:.0f} | {stock / each:,.0f} times |")
    print("\n| Whole command | Seconds | Target |\n| --- | ---: | ---: |")
    for name, seconds, target in commands:
        print(f"| {name} | {seconds:.2f} | {target} |")


if __name__ == "__main__":
    plan_here(sys.argv[1:]) if sys.argv[1:] else main()
