"""A user's problem that reports what happens to it, and goes wrong on request."""

import ctypes
import multiprocessing
import os
import signal
import time
from pathlib import Path

import numpy as np

from saddlebench.solvers import Problem, Unsuitable
from saddlebench.solvers.functions import L1, Linear

EDITION = "first"


def edition(_):
    return EDITION


class Probe(Problem):
    """Basis pursuit. `fault` strikes at the fourth test of the error, the first `times` times."""

    def __init__(self, n=8, seed=0, log="", fault="", times=99, pause=0.0):
        rng = np.random.default_rng(seed)
        super().__init__(L1(), Linear(rng.standard_normal(n // 2)), rng.standard_normal((n // 2, n)), n=n)
        self.seed, self.log, self.fault, self.times, self.pause = seed, Path(log), fault, times, pause
        self.note("built")

    def note(self, event):
        with self.log.open("a") as file:
            file.write(f"{event} {self.seed} {os.getpid()} {time.time()}\n")

    def outcome(self):
        self.note("began")
        self.tests = 0

    def measure(self, point):
        time.sleep(self.pause)
        self.tests = getattr(self, "tests", 0) + 1
        if self.fault and self.tests == 4 and self.log.read_text().count(f"struck {self.seed} ") < self.times:
            self.note("struck")
            self.strike()
        return super().measure(point)

    def strike(self):
        match self.fault:
            case "die":
                os.kill(os.getpid(), signal.SIGKILL)
            case "hang":
                time.sleep(600)
            case "hang with the GIL":
                ctypes.PyDLL(None).sleep(600)
            case "swell":
                self.ballast = np.ones(80_000_000)
                time.sleep(600)
            case "allocate":
                np.empty(1 << 58)
            case "exit":
                raise SystemExit(3)
            case "fork" | "spawn" | "pool":
                with multiprocessing.get_context(None if self.fault == "pool" else self.fault).Pool(1) as pool:
                    return pool.map(edition, [0])
            case "unsuitable":
                raise Unsuitable("no use here")
        raise RuntimeError(self.fault)

    def extras(self, point, measure):
        self.note("ended")
        return {"edition": EDITION}
