"""The models of models.py as users of ODL and PyProximal write them: PDHG with two equal steps."""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.signal import fftconvolve

Run = Callable[[int, Callable[[Callable[[], np.ndarray]], None] | None], Any]
"""Takes a number of iterations, and a watcher that is handed a way to get each flat iterate."""


def with_pyproximal(name: str, b: np.ndarray, weights: tuple[float, ...], psf: np.ndarray, step: float) -> Run:
    import pylops
    import pyproximal as prox
    from pyproximal.optimization.primaldual import PrimalDual

    n, fit = b.size, prox.L2(b=b.ravel())
    gradient, tv = pylops.Gradient(b.shape, edge=False, kind="forward"), prox.L21(b.ndim, weights[0])
    if name == "tv3d":
        f, g, A = fit, tv, gradient
    elif name == "deblur":
        blur = pylops.signalprocessing.Convolve2D(b.shape, psf, offset=np.array(psf.shape) // 2)
        f, g, A = prox.Box(), prox.VStack([fit, tv], nn=[n, 2 * n]), pylops.VStack([blur, gradient])
    else:
        down, across = (pylops.FirstDerivative(b.shape, axis, kind="forward") for axis in (0, 1))
        zero, minus, half = pylops.Zero(n), -pylops.Identity(n), 0.5**0.5
        rows = [[down, minus, zero], [across, zero, minus]]
        A = pylops.Block([*rows, [zero, down, zero], [zero, zero, across], [zero, half * across, half * down]])
        f = prox.VStack([fit, prox.Box()], nn=[n, 2 * n])
        g = prox.VStack([tv, prox.L21(3, weights[1])], nn=[2 * n, 3 * n])

    def run(count: int, watch: Any = None) -> Any:
        callback = watch and (lambda x: watch(lambda: x))
        return PrimalDual(f, g, A, np.zeros(A.shape[1]), step, step, niter=count, callback=callback)

    return run


def with_odl(name: str, b: np.ndarray, weights: tuple[float, ...], psf: np.ndarray, step: float) -> Run:
    import odl
    from odl import functionals as terms

    class Blur(odl.Operator):
        def __init__(self, kernel: np.ndarray) -> None:
            super().__init__(space, space, linear=True)
            self.kernel = kernel

        def _call(self, x: Any) -> Any:
            return fftconvolve(x.asarray(), self.kernel, mode="same")

        @property
        def adjoint(self) -> Any:
            return Blur(np.flip(self.kernel))

    space = odl.uniform_discr([0] * b.ndim, b.shape, b.shape)
    gradient = odl.Gradient(space, pad_mode="symmetric")
    fit, tv = 0.5 * terms.L2NormSquared(space).translated(b), weights[0] * terms.GroupL1Norm(gradient.range)
    if name == "tv3d":
        f, g, A = fit, tv, gradient
    elif name == "deblur":
        f, g, A = terms.ZeroFunctional(space), terms.SeparableSum(fit, tv), odl.BroadcastOperator(Blur(psf), gradient)
    else:
        down, across = (odl.PartialDerivative(space, axis, pad_mode="symmetric") for axis in (0, 1))
        E = odl.ProductSpaceOperator([[down, 0], [0, across], [0.5**0.5 * across, 0.5**0.5 * down]])
        A = odl.ProductSpaceOperator([[gradient, -odl.IdentityOperator(gradient.range)], [0, E]])
        f = terms.SeparableSum(fit, terms.ZeroFunctional(gradient.range))
        g = terms.SeparableSum(tv, weights[1] * terms.GroupL1Norm(E.range))

    def flat(x: Any) -> np.ndarray:
        return np.concatenate([flat(part) for part in x.parts]) if hasattr(x, "parts") else x.asarray().ravel()

    def run(count: int, watch: Any = None) -> Any:
        x = A.domain.zero()
        odl.solvers.pdhg(x, f, g, A, count, step, step, callback=watch and (lambda x: watch(lambda: flat(x))))
        return flat(x)

    return run
