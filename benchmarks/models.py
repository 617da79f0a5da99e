"""A user's model beside ODL and PyProximal, the projector beside ASTRA, and the memory that a volume takes.

It needs the `peers` extra. Rivals take turns on one thread, and the median CPU time of each counts. Our times are whole
calls of `solve` with its defaults: building the model, the set-up, the trace and the tests of the error. Only those
"alone" are the run's own `seconds`, by the wall clock. The peers run PDHG with two equal steps, and measure nothing.
"""

import argparse
import multiprocessing
import resource
import time
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import scipy.ndimage
from _model_peers import Run, with_odl, with_pyproximal
from _timing import Row, medians, ms
from threadpoolctl import threadpool_limits

from saddlebench.solvers import model as m
from saddlebench.solvers import solve
from saddlebench.solvers.operators import Radon
from saddlebench.solvers.runtime import compiled

ACCURACY = 1e-4
PSF = np.exp(-np.hypot(*np.ogrid[-3:4, -3:4]) / 1.5)  # no outer product, which would be easier for us
PSF /= PSF.sum()


@dataclass
class Case:
    name: str
    shape: tuple[int, ...]
    weights: tuple[float, ...]
    squared_norm: float
    target: int

    def __post_init__(self) -> None:
        """A noisy ball with a slope inside it."""
        axes = np.ogrid[tuple(slice(-1, 1, n * 1j) for n in self.shape)]
        self.b = (sum(axis**2 for axis in axes) < 0.5) * (0.7 + 0.3 * axes[0])
        if self.name == "deblur":
            self.b = scipy.ndimage.convolve(self.b, PSF, mode="constant")
        self.b += np.random.default_rng(0).normal(0, 0.02 if self.name == "deblur" else 0.1, self.shape)

    def model(self) -> Any:
        x, b, weight = m.Variable(self.shape), self.b, self.weights[0]
        if self.name == "tgv":
            w = m.Variable((2, *self.shape))
            second = self.weights[1] * m.group_norm(m.symmetric_grad(w))
            return m.minimise(m.sum_squares(x - b) / 2 + weight * m.group_norm(m.grad(x) - w) + second)
        return m.minimise(
            m.sum_squares((m.convolve(x, PSF) if self.name == "deblur" else x) - b) / 2 + weight * m.tv(x)
        )

    def objective(self, flat: np.ndarray) -> float:
        """Of a peer's iterate, in plain NumPy."""

        def D(v: np.ndarray, axis: int) -> np.ndarray:
            return np.diff(v, axis=axis, append=v.take([-1], axis))

        x, *w = flat.reshape(-1, *self.shape)
        fields = [[D(x, axis) - (w[axis] if w else 0) for axis in range(x.ndim)]]
        if w:
            fields.append([D(w[0], 0), D(w[1], 1), (D(w[0], 1) + D(w[1], 0)) / np.sqrt(2)])
        seen = scipy.ndimage.convolve(x, PSF, mode="constant") if self.name == "deblur" else x
        lengths = [np.linalg.norm(field, axis=0).sum() for field in fields]
        return float(np.sum((seen - self.b) ** 2) / 2 + np.dot(self.weights, lengths))


def iterate(case: Case, count: int, solver: str | None = None, alone: list[float] | None = None) -> None:
    result = solve(case.model(), solver, tol=0, max_iter=count)
    assert result.iterations == count
    if alone is not None:
        alone.append(np.ptp(result.trace["elapsed"]))


def peer_to_accuracy(case: Case, run: Run, optimum: float, most: int) -> tuple[int, float]:
    """Its iterations, to the next 20, and its relative excess after them."""
    count, excess = 0, np.inf

    def watch(iterate: Any) -> None:
        nonlocal count, excess
        count += 1
        if count % 20 == 0 and (excess := case.objective(iterate()) / optimum - 1) <= ACCURACY:
            raise InterruptedError

    with suppress(InterruptedError):
        run(most, watch)
    return count, excess


def against_peers(case: Case, patience: float) -> Iterator[Row]:
    title, ours, theirs = f"{case.name} {case.shape[0]}{'²³'[len(case.shape) - 2]}", 500, 20
    arguments = case.name, case.b, case.weights, PSF, 0.99 / np.sqrt(case.squared_norm)
    peers = {"ODL": with_odl(*arguments), "PyProximal": with_pyproximal(*arguments)}
    alone: dict[str, list[float]] = {"auto": [], "pdhg": []}
    rivals = [partial(iterate, case, ours, solver, found) for solver, found in alone.items()]
    for solver in alone:  # loads the compiled loops
        iterate(case, 30, solver)
    times = medians(*rivals, *(partial(run, theirs, None) for run in peers.values()))
    each, peer = min(zip(np.divide(times[2:], theirs), peers, strict=True))
    both = ", ".join(f"{name} {ms(seconds / theirs)}" for name, seconds in zip(peers, times[2:], strict=True))
    for solver, whole in zip(alone, times, strict=False):
        for what, total in (("in a whole call", whole), ("alone", float(np.median(alone[solver])))):
            row = f"{title}, an iteration of {solver} {what}"
            yield row, ms(total / ours), both, each * ours / total, f"≥ {case.target}"
    if not patience:
        return
    reference = solve(case.model(), tol=ACCURACY / 100, trace_every=20)
    assert reference.status == "converged"
    trace, optimum = reference.trace, reference.objective
    count = int(trace["iteration"][np.argmax(trace["objective"] <= optimum * (1 + ACCURACY))])
    (seconds,) = medians(partial(iterate, case, count), rounds=3)
    needed, excess = peer_to_accuracy(case, peers[peer], optimum, max(20, int(patience / each)))
    assert excess > -ACCURACY, "the peer solves another problem, or our optimum is none"
    other = f"{peer} {needed * each:.3g} s, {needed} iterations"
    other += f", and still at {excess:.1e}" if excess > ACCURACY else ""
    yield (
        f"{title}, to an objective of 1e-4",
        f"{seconds:.3g} s, {count} iterations",
        other,
        needed * each / seconds,
        "",
    )


def against_astra(n: int) -> Iterator[Row]:
    import astra

    A = Radon((n, n), np.arange(180) * np.pi / 180)
    geometry = astra.create_proj_geom("parallel", 1.0, A.bins, A.angles), astra.create_vol_geom(n, n)
    W, x = astra.OpTomo(astra.create_projector("linear", *geometry)), np.random.default_rng(0).random((n, n))
    single = x.astype(np.float32)
    with compiled.using(True):
        np.testing.assert_allclose(A.adjoint(A.apply(x)), W.BP(W.FP(single)).ravel(), rtol=1e-3)
        ours, theirs = medians(lambda: A.adjoint(A.apply(x)), lambda: W.BP(W.FP(single)))
    yield f"the projector pair, {n}², 180 angles", ms(ours), f"ASTRA {ms(theirs)}", theirs / ours, "≥ 3"


def denoise_volume(n: int) -> tuple[str, float]:
    problem, began = Case("tv3d", (n, n, n), (0.1,), 12, 0).model(), time.process_time()
    with threadpool_limits(1):
        result = solve(problem, tol=1e-3)
    outcome = f"{result.status}, {result.iterations} iterations, {time.process_time() - began:.0f} s"
    return outcome, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024 / 1e9


def volume_memory(n: int) -> Iterator[Row]:
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        outcome, peak = pool.submit(denoise_volume, n).result()
    yield f"tv3d {n}³ to 1e-3, the process's peak ({outcome})", f"{peak:.2f} GB", "3 GB", peak / 3, "< 1"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", help="any of tv3d, tgv, deblur, projector and memory; by default all")
    parser.add_argument("--n", type=int, default=256, help="the side of an image and of the large volume")
    parser.add_argument("--patience", type=float, default=30, help="a peer's seconds for 1e-4; 0 times only iterations")
    options = parser.parse_args()
    n = options.n
    cases = (
        Case("tv3d", (n // 4,) * 3, (0.1,), 12, 10),
        Case("tgv", (n, n), (0.1, 0.2), 12, 10),
        Case("deblur", (n, n), (0.005,), 8, 5),
    )
    parts = {case.name: partial(against_peers, case, options.patience) for case in cases}
    parts |= {"projector": partial(against_astra, n), "memory": partial(volume_memory, n)}
    if unknown := set(options.parts) - set(parts):
        parser.error(f"no such part: {', '.join(unknown)}")
    print("| What | Ours | Other | Ratio | Target |\n| --- | ---: | ---: | ---: | ---: |")
    with threadpool_limits(1):
        for name in options.parts or parts:
            for what, ours, other, ratio, target in parts[name]():
                print(f"| {what} | {ours} | {other} | {ratio:.3g} | {target} |", flush=True)


if __name__ == "__main__":
    main()
