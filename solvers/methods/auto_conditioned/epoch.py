"""An epoch of Lan and Li's Algorithms 1 to 4: the iterations from one start, with one smoothing mu."""

import math
from typing import NamedTuple

import numpy as np

from ...runtime.arrays import Array, norm
from ...runtime.state import Stateful
from ...runtime.vectors.updates import accumulate, approach, gathered, moved, squared_distance
from ..alternating.forms import Form
from .smooth import Sample, first_sample, next_sample
from .steps import StepRule

_MOST_HALVINGS = 200
_NULL_RATIO = 1e-12


class Iterate(NamedTuple):
    x: Array
    w: Array
    y: Array
    Kx: Array
    KTy: Array


class Epoch(Stateful):
    """x    = prox(eta f)(xbar - eta (K'y + grad h(z)))
    xbar = xbar + beta (x - xbar)
    y    = the dual step from Kx + b + tau y + mu anchor, with s = tau + mu
    z    = z + mu / s (x - z)

    The output is the average under the next step's eta. The products are averaged too, so neither a restart nor its
    test needs a new one. They share an array with the vector of their own length, which halves the calls to NumPy.
    """

    unsaved = ("form", "_primal_scratch", "_dual_scratch")

    def __init__(self, form: Form, y0: Array, alpha: float, beta: float) -> None:
        self.form, self.alpha, self.beta = form, alpha, beta
        x0, K = form.x0, form.K
        Kx = K.apply(x0) if x0.any() else np.zeros_like(y0)
        KTy = K.adjoint(y0) if y0.any() else np.zeros_like(x0)
        self.origin = Iterate(x0.copy(), form.w0.copy(), y0.copy(), Kx, KTy)  # its y is the anchor
        self.is_double = np.finfo(x0.dtype).bits == 64
        self.noise = 1e-13 if self.is_double else 1e-6
        self.primal, self.dual = np.empty((2, x0.size), x0.dtype), np.empty((2, y0.size), y0.dtype)
        self._primal_scratch, self._dual_scratch = np.empty_like(self.primal), np.empty_like(self.dual)
        self.primal_sum, self.dual_sum, self.w_sum = (
            np.zeros(each.shape, np.result_type(each, float)) for each in (self.primal, self.dual, form.w0)
        )
        self.sample: Sample | None = None
        self.gradients = self.halvings = 0
        self.local_norm = self.used_eta = self.used_s = math.nan
        self.largest_norm = 0.0
        self._probed: float | None = None
        self.begin(self.origin, 1.0)

    def begin(self, origin: Iterate, mu: float) -> None:
        self.origin = origin
        self.rule = StepRule(self.alpha, self.beta, mu, math.nan, 1e30 if self.is_double else 1e12)
        self.offset = (mu * origin.y + self.form.b).astype(origin.y.dtype, copy=False)

    def probe(self) -> float:
        """Estimate |K| by |K'v| / |v| for a fixed v, or for a random v if the fixed one lies in the null space."""
        if self._probed is None:
            K, y = self.form.K, self.origin.y
            v = np.sin(np.arange(1, y.size + 1)).astype(y.dtype)
            self._probed = _ratio(K.adjoint(v), v)
            if self._probed <= _NULL_RATIO:
                v = self.form.context.rng.standard_normal(y.size).astype(y.dtype)
                self._probed = max(self._probed, _ratio(K.adjoint(v), v))
        return self._probed

    def step(self) -> bool:
        """Do one iteration. Return False if the search for the first step failed."""
        rule = self.rule
        if rule.count:
            M = self._iterate(rule.eta, rule.tau)
            approach(self.xbar, self.beta, self.primal[0], self._primal_scratch[0])
        else:
            M = self._search()
            if math.isnan(M):
                return False
        self.largest_norm = max(self.largest_norm, self.local_norm)
        rule.advance(M)
        accumulate(self.primal_sum, rule.eta, self.primal, self._primal_scratch)
        accumulate(self.dual_sum, rule.eta, self.dual, self._dual_scratch)
        if self.w.size:
            self.w_sum += rule.eta * self.w
        return True

    def _iterate(self, eta: float, tau: float) -> float:
        """Update x, w, y and z, and return the local curvature M."""
        form, sample, mu = self.form, self.sample, self.rule.mu
        # The last iterates become the scratch, so that nothing is copied to keep them.
        self.primal, self._primal_scratch = self._primal_scratch, self.primal
        self.dual, self._dual_scratch = self._dual_scratch, self.dual
        (x, KTy), (u, old_KTy), (y, Kx), (old_y, v) = self.primal, self._primal_scratch, self.dual, self._dual_scratch
        s = tau + mu
        self.used_eta, self.used_s = eta, s

        slope = old_KTy if sample is None else np.add(old_KTy, sample.gradient, out=KTy)
        form.f.prox_into(moved(u, self.xbar, -eta, slope), eta, x)
        form.K.apply(x, Kx)
        rounding = self.noise * math.sqrt(gathered(v, tau, old_y, Kx, self.offset)) / s
        form.dual_step(v, s, self.w, y)
        form.K.adjoint(y, KTy)

        length = math.sqrt(squared_distance(y, old_y, v))
        L = self.local_norm = 0.0 if length <= rounding else math.sqrt(squared_distance(KTy, old_KTy, u)) / length
        if sample is None or form.h is None:
            return L * L / mu
        self.gradients += 1
        if tau:
            self.sample = next_sample(form.h, sample, x, mu / s, 10 * self.noise)
        else:
            self.sample = first_sample(form.h, sample, x.copy())
        return L * L / mu + self.sample.smoothness

    def _search(self) -> float:
        """Do the first iteration, with eta halved until eta M <= 2/5. Return M, or NaN if that never holds."""
        form, origin, rule = self.form, self.origin, self.rule
        self.xbar, w0, y0 = origin.x.copy(), origin.w.copy(), np.empty_like(origin.y)
        form.dual_step(origin.Kx + self.offset, rule.mu, w0, y0)
        KTy0 = form.K.adjoint(y0)
        dy = y0 - origin.y
        L = _ratio(KTy0 - origin.KTy, dy) if norm(dy) > 10 * self.noise * norm(origin.y) else 0.0
        if L <= _NULL_RATIO:
            L = self.probe()
        rule.eta = rule.mu / (4 * (1 - self.beta) * L * L) if L * L else 1.0
        start = None
        if form.h is not None:
            start = Sample(origin.x, *form.h.value_and_gradient(origin.x))
            self.gradients += 1
        for total in (self.primal_sum, self.dual_sum, self.w_sum):
            total.fill(0)
        for _ in range(_MOST_HALVINGS):
            if not rule.eta > 0:
                break
            self.w, self.dual[0], self.primal[1], self.sample = w0.copy(), y0, KTy0, start
            M = self._iterate(rule.eta, 0.0)
            if rule.eta * M <= 0.4:
                return M
            rule.eta /= 2
            self.halvings += 1
        return math.nan

    def average(self) -> Iterate:
        """Return the output of the epoch, which before the first iteration is its start."""
        if not self.rule.count:
            return self.origin
        share = 1 / self.rule.total
        primal = (self.primal_sum * share).astype(self.primal.dtype, copy=False)
        dual = (self.dual_sum * share).astype(self.dual.dtype, copy=False)
        return Iterate(primal[0], (self.w_sum * share).astype(self.w.dtype, copy=False), dual[0], dual[1], primal[1])

    def slope(self, at: Iterate) -> Array:
        """Return K'y + grad h(x)."""
        if self.form.h is None:
            return at.KTy
        self.gradients += 1
        return np.add(at.KTy, self.form.h.gradient(at.x))


def _ratio(image: Array, v: Array) -> float:
    length = norm(v)
    return norm(image) / length if length else 0.0
