"""What a method and a policy may use during one run, with the work that they do counted."""

from typing import TYPE_CHECKING

import numpy as np

from ..operators import Operator
from ..operators.spectrum import estimate_squared_frobenius, estimate_squared_norm
from ..runtime.arrays import Array
from ..runtime.state import Arrays, Stateful
from .problem import Problem
from .records import Point
from .reduction import Reduction

if TYPE_CHECKING:
    from .method import Method


class Context(Stateful):
    """One run's problem, random numbers and work counter.

    Attributes
    ----------
    problem
        The problem as the method sees it. Products through `problem.A` are for measuring, and count as no work.
    A
        The same operator, of which each product with A or A' adds 1 to `matvecs`. A kernel adds its own products.
    x0, y0
        The start.
    rng, threads
        The run's random numbers, and how many threads it may use.
    tol
        The stopping tolerance, for a method whose parameters depend on the accuracy that is wanted.
    reductions
        The names of the reductions that have run.
    """

    unsaved = ("problem", "A", "method", "x0", "y0")
    method: "Method"

    def __init__(
        self, problem: Problem, seed: int = 0, threads: int = 1, use_kernels: bool = True, tol: float = 1e-6
    ) -> None:
        self.problem = problem
        self.tol = tol
        self.A: Operator = Charged(self, problem.A)
        self.x0, self.y0 = problem.x0, problem.y0
        self.matvecs = problem._rescaling_work or 0.0
        self.reductions = list(problem._reductions)
        self.threads = threads
        self.use_kernels = use_kernels
        # A stream of its own, since the instance was drawn from default_rng(seed).
        self.rng = np.random.default_rng([seed, 1])
        self.went_back = False
        """Whether the last iteration was undone."""
        self._squared_norm = problem.A.squared_norm
        self._marked: tuple[dict, Arrays] | None = None

    def squared_norm(self, sharp: bool = False) -> float:
        """Return an upper bound on rho = |A|²: the operator's own bound, else an estimate that counts as work.

        A zero operator gives 1, which is as valid a bound and yields finite steps. The first call of a run decides
        whether the estimate is `sharp`; see `estimate_squared_norm`.
        """
        if self._squared_norm is None:
            self._squared_norm = estimate_squared_norm(self.A, sharp)
        return self._squared_norm or 1.0

    def mean_eigenvalue(self) -> float:
        """Return the mean eigenvalue of A'A, or 1 for a zero operator."""
        frobenius = self.problem.A.squared_frobenius()
        if frobenius is None:
            frobenius = estimate_squared_frobenius(self.A)
        return frobenius / self.A.shape[1] if frobenius else 1.0

    def ratio(self, given: float | None, relative: float = 1.0) -> float:
        """Return `relative` times the first tau/sigma, which is the one given, else the problem's hint, else 1."""
        return (given or self.problem.ratio or 1.0) * relative

    def is_rescaled(self) -> bool:
        """Tell whether the hint at tau/sigma comes from the problem's units, so that it can give constants a unit."""
        return self.problem._rescaling_work is not None

    def primal_unit(self) -> float:
        """Return the primal residual that equals a dual residual of 1. It is 1 unless the problem is rescaled."""
        return self.ratio(None) ** -0.5 if self.is_rescaled() else 1.0

    def reduce(self, reduction: Reduction) -> Problem | None:
        """Apply a reduction to the run's problem, and note it for the result."""
        if reduction.name not in self.reductions:
            self.reductions.append(reduction.name)
        return reduction.apply(self.problem)

    def point(self) -> Point:
        """Return the method's current point with both products, for a policy that needs a costly measure."""
        x, y, Ax, ATy = self.method.point()
        return Point(x, y, self.A.apply(x) if Ax is None else Ax, self.A.adjoint(y) if ATy is None else ATy)

    def _first_products(self, x: Array, y: Array) -> tuple[Array, Array]:
        """Return Ax and A'y. Products with a zero start are not needed, so not counted."""
        return self.A.apply(x) if x.any() else np.zeros_like(y), self.A.adjoint(y) if y.any() else np.zeros_like(x)

    def mark(self) -> None:
        """Remember the method's state."""
        self._marked = None  # free the old copy before making the new one
        arrays: Arrays = {}
        self._marked = self.method.save(arrays), arrays

    def go_back(self) -> None:
        """Return the method to the marked state. The iterations and the work since then stay counted."""
        if self._marked is None:
            raise RuntimeError("go_back() needs an earlier mark()")
        self.method.load(*self._marked)
        self.went_back = True


class Charged(Operator):
    """An operator whose every product adds `cost` to the run's `matvecs`."""

    def __init__(self, context: Context, A: Operator, cost: float = 1.0) -> None:
        self._context, self._A, self._cost = context, A, cost
        super().__init__(self._A.shape, self._A.dtype, self._A.squared_norm)

    def apply(self, x: Array, out: Array | None = None) -> Array:
        self._context.matvecs += self._cost
        return self._A.apply(x, out)

    def adjoint(self, y: Array, out: Array | None = None) -> Array:
        self._context.matvecs += self._cost
        return self._A.adjoint(y, out)
