"""The imaging kernels beside PyProximal, scikit-image, NumPy and a copy of memory.

Our times are whole calls of `solve` with its defaults: the set-up, the trace and the tests of the error. One thread is
timed by CPU time, and the comparison of threads by the wall clock.
"""

import argparse
import time
import tracemalloc
from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
from _timing import Row, medians, ms
from threadpoolctl import threadpool_limits

from saddlebench.solvers import Point, problems, solve


def iterate(problem: Any, count: int, policy: str = "classic", **options: Any) -> Any:
    result = solve(problem, "pdhg", policy, tol=0, max_iter=count, **options)
    assert result.iterations == count
    return result


def against_pyproximal() -> Iterator[Row]:
    import pylops
    import pyproximal
    from pyproximal.optimization.primaldual import AdaptivePrimalDual, PrimalDual

    n, ours, theirs = 512, 300, 30
    gradient = pylops.Gradient((n, n), edge=False, kind="forward")
    lengths, start, step = pyproximal.L21(ndim=2), np.zeros(n * n), np.sqrt(0.99 / 8)
    rof, tv_l1 = problems.ROF.instance(n), problems.TVL1.instance(n, dualise=False)
    squares = pyproximal.L2(b=rof.image.ravel(), sigma=rof.mu)
    magnitudes = pyproximal.L1(sigma=tv_l1.mu, g=tv_l1.image.ravel())
    for name, problem, f in (
        ("rof", rof, squares),
        ("tv_l1", tv_l1, magnitudes),
        ("tv_l1, dualised here only", problems.TVL1.instance(n), magnitudes),
    ):
        constant = partial(PrimalDual, f, lengths, gradient, start, step, step, niter=theirs, gfirst=False)
        adaptive = partial(AdaptivePrimalDual, f, lengths, gradient, start, step, step, niter=theirs)
        if problem.A.shape == gradient.shape:  # PyProximal rounds its steps to single precision
            np.testing.assert_allclose(iterate(problem, theirs).x.ravel(), constant(), atol=1e-3)
        for policy, peer, target in (("classic", constant, 20), ("balance", adaptive, 15)):
            run = partial(iterate, problem, ours, policy)
            a, c, b = medians(run, partial(run, trace=False), peer) / (ours, ours, theirs)
            yield f"{name} 512², {policy}, an iteration; {peer.func.__name__}", ms(a), ms(b), b / a, f"≥ {target}"
            yield "the same with trace=False", ms(c), ms(b), b / c, ""


def against_memory() -> Iterator[Row]:
    count = 100
    for problem in (problems.ROF.instance(2048), problems.TVL1.instance(2048)):
        source = np.concatenate([problem.x0, problem.y0, problem.image.ravel()])
        copy = partial(np.copyto, source.copy(), source)
        for policy, target in (("classic", "≤ 1.3"), ("balance", "")):
            a, b = medians(partial(iterate, problem, count, policy, trace=False), copy, rounds=3) / (count, 1)
            what = f"{problem.name} 2048², {policy}, an iteration with trace=False; a copy of its arrays"
            yield what, ms(a), ms(b), a / b, target


def with_threads() -> Iterator[Row]:
    count = 500
    for problem in (problems.ROF.instance(512), problems.TVL1.instance(512)):
        for policy in ("classic", "balance"):
            runs = [partial(iterate, problem, count, policy, threads=threads) for threads in (2, 1)]
            a, b = np.divide(medians(*runs, rounds=9, clock=time.perf_counter), count)
            yield f"{problem.name} 512², {policy}, two threads; one", ms(a), ms(b), b / a, "≥ 1.5"


def with_options() -> Iterator[Row]:
    count, double = 200, problems.ROF.instance(512)
    runs = partial(iterate, problems.ROF.instance(512, dtype="float32"), count), partial(iterate, double, count)
    a, b, c = np.divide(medians(*runs, partial(iterate, double, count, kernel=False)), count)
    yield "rof 512², float32; float64", ms(a), ms(b), b / a, ""
    yield "rof 512², the kernel; kernel=False", ms(b), ms(c), c / b, ""


def against_scikit_image() -> Iterator[Row]:
    from skimage.restoration import denoise_tv_chambolle

    problem, accuracy = problems.ROF.instance(256, mu=0.05), 1e-4
    optimum = solve(problem, policy="accelerated", tol=1e-8, trace=False).objective

    def is_close(x: np.ndarray) -> bool:
        return problem.measure(Point(x.ravel(), problem.y0)).objective <= optimum * (1 + accuracy)

    def theirs(count: int) -> np.ndarray:
        return denoise_tv_chambolle(problem.image, weight=1 / problem.mu, eps=0, max_num_iter=count)

    def ours(**options: Any) -> np.ndarray:  # the gap is relative to the sum of two objectives, hence the half
        return solve(problems.ROF(problem.image, problem.mu), tol=accuracy / 2, **options).x

    # scikit-image is told beforehand how many iterations suffice, to 3%, whereas we must prove that we are done.
    too_few, enough = 0, 512
    while not is_close(theirs(enough)):
        too_few, enough = enough, 2 * enough
    while enough - too_few > 0.03 * enough:
        middle = (too_few + enough) // 2
        too_few, enough = (too_few, middle) if is_close(theirs(middle)) else (middle, enough)
    assert is_close(ours())
    a, c, b = medians(ours, partial(ours, trace=False), partial(theirs, too_few))
    yield "rof 256² to a relative objective of 1e-4, auto; denoise_tv_chambolle", ms(a), ms(b), b / a, "≥ 30"
    yield "the same with trace=False", ms(c), ms(b), b / c, ""


def potts_in_numpy(costs: np.ndarray, mu: float, tau: float, sigma: float, count: int) -> np.ndarray:
    """Equation (6.5) of He et al. (2021), as one would first write it."""
    source, sink, u, old = np.zeros(costs.shape[1:]), np.zeros_like(costs), np.zeros_like(costs), 0.0
    down, across = np.zeros_like(costs), np.zeros_like(costs)
    for _ in range(count):
        down[:, :-1] -= tau * np.diff(u, axis=1)
        across[..., :-1] -= tau * np.diff(u, axis=2)
        divisor = np.maximum(1, np.sqrt(down**2 + across**2) / mu)
        down, across = down / divisor, across / divisor
        sink = np.minimum(sink + tau * u, costs)
        source = source + tau * (1 - u.sum(axis=0))
        balance = np.diff(down, axis=1, prepend=0) + np.diff(across, axis=2, prepend=0) - source + sink
        u, old = u - sigma * (2 * balance - old), balance
    return u


def against_numpy() -> Iterator[Row]:
    problem, ours, theirs, step = problems.Potts.instance(512, width=768), 200, 20, np.sqrt(0.99 / 13)
    plain = partial(potts_in_numpy, problem.costs, problem.mu, step, step, theirs)
    np.testing.assert_allclose(-iterate(problem, theirs).y, plain(), atol=1e-10)
    generic = partial(iterate, problem, theirs, kernel=False)
    a, b, c = np.divide(medians(partial(iterate, problem, ours), plain, generic), (ours, theirs, theirs))
    yield "potts 768 x 512, 4 labels, an iteration; a plain NumPy loop", ms(a), ms(b), b / a, "≥ 8"
    yield "the same; kernel=False", ms(a), ms(c), c / a, ""


def growth() -> Iterator[Row]:
    """From a usual size to ten times the pixels, or the unknowns of linf."""
    images = problems.ROF, problems.TVL1, problems.Segmentation, problems.Potts, problems.CompressedSensing
    for kind, sizes in [*((kind, (256, 810)) for kind in images), (problems.LInf, (5120, 51200))]:
        seconds, peaks = [], []
        for n in sizes:
            iterate(kind.instance(16), 1)
            tracemalloc.start()
            problem = kind.instance(n)
            iterate(problem, 10)
            peaks.append(tracemalloc.get_traced_memory()[1] / 1e6)
            tracemalloc.stop()
            seconds.append(medians(partial(iterate, problem, 50), rounds=3)[0] / 50)
        yield (
            f"{kind.name}, an iteration at ten times the size; at n = {sizes[0]}",
            *map(ms, seconds[::-1]),
            seconds[1] / seconds[0],
            "≈ 10",
        )
        yield "its peak memory", *(f"{peak:.3g} MB" for peak in peaks[::-1]), peaks[1] / peaks[0], "≤ 10"


PARTS = {
    "pyproximal": against_pyproximal,
    "memory": against_memory,
    "threads": with_threads,
    "options": with_options,
    "scikit-image": against_scikit_image,
    "potts": against_numpy,
    "growth": growth,
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", nargs="+", choices=PARTS, default=list(PARTS))
    parts = parser.parse_args().only
    print("| First; second | First | Second | Ratio | Target |\n| --- | --- | --- | --- | --- |")
    with threadpool_limits(1):
        for part in parts:
            for what, first, second, ratio, target in PARTS[part]():
                print(f"| {what} | {first} | {second} | {ratio:.3g} | {target} |", flush=True)


if __name__ == "__main__":
    main()
