"""An epoch of pure_cd beside an iteration of PDHG without kernels, and its growth with the nonzeros."""

import argparse
import os
from functools import partial
from pathlib import Path

import numpy as np
from _timing import medians
from threadpoolctl import threadpool_limits

from saddlebench.solvers import methods, policies, problems
from saddlebench.solvers.core.context import Context
from saddlebench.solvers.core.records import Need
from saddlebench.solvers.run.stepper import Stepper
from saddlebench.storage.readers import read

TARGET = 5
ROUNDS = 9
SECONDS_A_ROUND = 0.05


def seconds_each(problem):
    """CPU seconds of an epoch and of a PDHG iteration."""
    steppers = [
        Stepper(Context(problem, use_kernels=isinstance(method, methods.PureCD)), method, policies.Classic())
        for method in (methods.PureCD(), methods.PDHG())
    ]
    for stepper in steppers:
        stepper.advance(5, Need.NOTHING)
    counts = np.maximum(2, SECONDS_A_ROUND / timed(steppers, [2, 2], 1)).astype(int)
    return timed(steppers, counts.tolist(), ROUNDS)


def timed(steppers, counts, rounds):
    runs = [partial(stepper.advance, count, Need.NOTHING) for stepper, count in zip(steppers, counts, strict=True)]
    return np.maximum(medians(*runs, rounds=rounds), 1e-6) / counts


def against_pdhg(data):
    cases = {}
    if data and (path := Path(data, "libsvm", "a1a")).is_file():
        samples = read("samples", str(path))
        cases = {"svm, a1a": problems.SVM(*samples), "ridge, a1a": problems.Ridge(*samples)}
    cases["tv_l1, 256 x 256"] = problems.TVL1.instance(n=256)
    cases["tv_l1, 256 x 256, dualise=false"] = problems.TVL1.instance(n=256, dualise=False)
    cases["rof, 256 x 256"] = problems.ROF.instance(n=256)
    print(f"| problem | epoch, ms | PDHG iteration, ms | ratio | at most {TARGET} |\n| --- | --- | --- | --- | --- |")
    for name, problem in cases.items():
        epoch, iteration = seconds_each(problem)
        met = "yes" if epoch <= TARGET * iteration else "NO"
        print(f"| {name} | {1e3 * epoch:.3f} | {1e3 * iteration:.3f} | {epoch / iteration:.1f} | {met} |")


def growth():
    families = {"svm": (problems.SVM, (100, 400, 1600, 6400)), "tv_l1": (problems.TVL1, (64, 128, 256, 512))}
    print("| problem | nonzeros | ns a nonzero | exponent (1 is proportional) |\n| --- | --- | --- | --- |")
    for name, (problem, sizes) in families.items():
        instances = [problem.instance(n=n) for n in sizes]
        nonzeros = np.array([each.A.matrix().nnz for each in instances])
        epochs = np.array([seconds_each(each)[0] for each in instances])
        exponent = np.polyfit(np.log(nonzeros), np.log(epochs), 1)[0]
        costs = ", ".join(f"{each:.1f}" for each in 1e9 * epochs / nonzeros)
        print(f"| {name} | {', '.join(map(str, nonzeros))} | {costs} | {exponent:.2f} |")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", default=os.environ.get("SADDLEBENCH_DATA"), help="the folder that holds libsvm/a1a")
    with threadpool_limits(1):
        against_pdhg(parser.parse_args().data)
        print()
        growth()
