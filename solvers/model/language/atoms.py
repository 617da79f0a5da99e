"""The terms of an objective. Each gives its prox, and some also the projection onto their level sets or a gradient."""

import math
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import expit

from ... import functions
from ...functions import L1, Ball, Function, GroupBall, MaxNorm, Smooth
from ...functions.base import checked_function
from ...functions.derived import Weighted
from ...functions.separable import Discs
from ...operators import Identity, Operator
from ...runtime import arrays
from ...runtime.arrays import Array
from ...runtime.parameters import Positive, checked
from ..errors import ModelError, naming, shown
from ..linear.snapshots import snapshot_function
from .entrywise import Entrywise
from .expressions import NOT_LINEAR, Expression, data, expression, joint_shape
from .maps import Axes, grad
from .terms import Objective, Term, linear_term


class _SumOfSquares(Smooth):
    def value(self, x: Array) -> float:
        return arrays.inner(x, x)

    def gradient(self, x: Array) -> Array:
        return 2 * x

    def lipschitz(self) -> float:
        return 2.0

    def as_composition(self, size: int) -> list[tuple[Function, Operator]]:
        return [(functions.Quadratic(2.0), Identity(size))]


class _Softplus(Smooth):
    """The sum of log(1 + exp(-x))."""

    def value(self, x: Array) -> float:
        return float(np.logaddexp(0, -x).sum())

    def gradient(self, x: Array) -> Array:
        return -expit(-x)

    def lipschitz(self) -> float:
        return 0.25

    def as_composition(self, size: int) -> list[tuple[Function, Operator]]:
        return [(functions.LogisticLoss(), Identity(size))]


def _checked_call(name: str, v: Any, *, real: bool = False, before: str = "", after: str = "") -> str:
    """Check the argument v of a term, and return the text of the call. `before` and `after` are its other arguments."""
    text = f"{name}({before}{shown(v)}{after})"
    if expression(v, text).is_complex and real:
        raise ModelError(text, "is defined for real numbers only, but its argument is complex")
    return text


def sum_squares(v: Expression) -> Objective:
    """Return the term Σ |v|², over all entries of v. `sum_squares(v) <= r` is a constraint."""
    text = _checked_call("sum_squares", v)
    return Objective(
        Term(text, v, lambda w: Entrywise(quadratic=2 * w), ball=lambda r: Ball(math.sqrt(r)), smooth=_SumOfSquares())
    )


def norm1(v: Expression) -> Objective:
    """Return the term Σ |v|, over all entries of v. `norm1(v) <= r` is a constraint."""
    return _sum_of_moduli(_checked_call("norm1", v), v)


def _sum_of_moduli(text: str, v: Expression) -> Objective:
    def ball(radius: float) -> Function:
        return Weighted(MaxNorm(v.size), radius).conjugate()

    return Objective(Term(text, v, L1 if v.is_complex else lambda w: Entrywise(left=-w, right=w), ball=ball))


def norm2(v: Expression) -> Objective:
    """Return the term sqrt(Σ |v|²), over all entries of v. `norm2(v) <= r` is a constraint."""
    text = _checked_call("norm2", v)
    return Objective(Term(text, v, lambda w: Ball(w).conjugate(), ball=Ball))


def norm_inf(v: Expression) -> Objective:
    """Return the term max |v|, over all entries of v. `norm_inf(v) <= r` is a constraint."""
    text = _checked_call("norm_inf", v)

    def ball(radius: float) -> Entrywise | Function:
        return Discs(radius, 0.0) if v.is_complex else Entrywise(lower=-radius, upper=radius)

    return Objective(Term(text, v, lambda w: Weighted(MaxNorm(v.size), w), ball=ball))


def group_norm(v: Expression) -> Objective:
    """Return the term Σ_j sqrt(Σ_i |v[i, j]|²): the sum of the Euclidean lengths along the first axis of v."""
    return _sum_of_lengths(_checked_call("group_norm", v), v)


def _sum_of_lengths(text: str, v: Expression) -> Objective:
    if not v.ndim or v.shape[0] == 1:
        return _sum_of_moduli(text, v)
    return Objective(Term(text, v, lambda w: GroupBall(w, v.shape[0]).conjugate()))


def tv(x: Expression, axes: Axes = None) -> Objective:
    """Return the isotropic total variation `group_norm(grad(x, axes))`, by default along all axes of x."""
    text = _checked_call("tv", x, after="" if axes is None else f", {axes}")
    with naming(text):
        return _sum_of_lengths(text, grad(x, axes))


def huber(v: Expression, M: float = 1.0, *, grouped: bool = False) -> Objective:
    """Return the term Σ φ(t), where φ(t) = t² for t <= M and 2Mt - M² beyond, as in CVXPY.

    Parameters
    ----------
    v, M
        An expression, and the positive threshold.
    grouped
        Whether t runs over the Euclidean lengths along the first axis of v, instead of the moduli of its entries.
    """
    text = _checked_call("huber", v, after=f", {shown(M)}")
    with naming(text):
        M, components = checked("M", M, Positive), v.shape[0] if checked("grouped", grouped, bool) and v.ndim else 1
    return Objective(Term(text, v, lambda w: functions.Huber(M, 2 * M * w, components)))


def kl_div(counts: ArrayLike, v: Expression) -> Objective:
    """Return the term Σ counts log(counts / v) - counts + v over v >= 0, the misfit of Poisson counts.

    Parameters
    ----------
    counts, v
        The non-negative data, and the real expression for their means. The two are broadcast to one shape.
    """
    text = f"kl_div({shown(counts)}, {shown(v)})"
    given = data(counts, text, "has no prox here: the counts come first, and must be data")
    _checked_call("kl_div", v, real=True, before=f"{shown(counts)}, ")
    given = v.fitted(given)
    shape = joint_shape(given.shape, v.shape, text)
    given, v = np.broadcast_to(given, shape).flatten(), v.broadcast(shape)
    background = v.offset
    with naming(text):
        functions.KullbackLeibler(given)
    linear = Expression(v.pieces, 0.0, shape, False, v.text)
    return Objective(Term(text, linear, lambda w: functions.KullbackLeibler(given, w, background)))


def logistic(v: Expression) -> Objective:
    """Return the term Σ log(1 + exp(v)), as in CVXPY. The loss of labels ±1 is `logistic(-labels * scores)`."""
    text = _checked_call("logistic", v, real=True)
    return Objective(Term(text, -v, functions.LogisticLoss, smooth=_Softplus()))


def hinge(v: Expression) -> Objective:
    """Return the term Σ max(1 - v, 0). The loss of labels ±1 is `hinge(labels * scores)`."""
    text = _checked_call("hinge", v, real=True)
    return Objective(Term(text, v, lambda w: Entrywise(left=-w, kink=1.0)))


def nuclear_norm(v: Expression) -> Objective:
    """Return the term that is the sum of the singular values of the matrix v."""
    text = _checked_call("nuclear_norm", v)
    if v.ndim != 2:
        raise ModelError(text, f"needs a matrix, not an array of shape {v.shape}")
    return Objective(Term(text, v, lambda w: functions.NuclearNorm(v.shape, w)))


def inner(c: ArrayLike, v: Expression) -> Objective:
    """Return the linear term Re Σ conj(c) v for data c. It may have any weight, and be bounded from either side."""
    text = f"inner({shown(c)}, {shown(v)})"
    if isinstance(c, Expression) and not isinstance(v, Expression):
        c, v = v, c
    slope, v = data(c, text, NOT_LINEAR), expression(v, text)
    if joint_shape(slope.shape, v.shape, text) != v.shape:
        raise ModelError(text, f"the shapes {slope.shape} and {v.shape} do not fit")
    product = np.broadcast_to(slope, v.shape).flatten().conj() @ v.ravel()
    return linear_term(product.real, text)


def term(function: Function | Smooth, v: Expression) -> Objective:
    """Return the term function(v), for a function that the model has no name for.

    Parameters
    ----------
    function
        A `functions.Function`, which is used through its prox, or a `functions.Smooth`, used through its gradient.
    v
        An expression, which the function receives flattened.
    """
    name = function.__name__ if isinstance(function, type) else type(function).__name__
    text = _checked_call("term", v, real=not getattr(function, "takes_complex", True), before=f"{name}, ")
    function = snapshot_function(function)
    if isinstance(function, Smooth):
        if (P := function._data_operator()) and P.shape[1] != v.size:
            raise ModelError(text, f"the function has {P.shape[1]} coordinates, but would be given {v.size}")
        v = v.as_complex() if function.is_complex else v
        return Objective(Term(text, v, lambda w: Entrywise(), smooth=function, is_smooth=True))
    with naming(text):
        checked_function("the function", function, v.size)
    if not function.has_value:
        raise ModelError(text, "the function gives no value: it is the conjugate of one without conjugate_value")
    v = v.as_complex() if function.is_complex else v
    if (f := function.as_separable()) and not v.is_complex and np.isfinite(f.right - f.left).all():

        def entrywise(w: float) -> Entrywise:
            return Entrywise(
                w * f.quadratic, f.centre, w * f.linear, w * f.left, w * f.right, f.centre, f.lower, f.upper
            )

        return Objective(Term(text, v, entrywise))
    return Objective(Term(text, v, lambda w: function if w == 1 else Weighted(function, w)))


def smooth(terms: Objective) -> Objective:
    """Return the same sum of `sum_squares` and `logistic` terms, marked to be used through their gradient, in h."""
    if not isinstance(terms, Objective):
        raise ModelError(f"smooth({shown(terms)})", "needs a term, such as sum_squares(A @ x - b)")
    for each in terms.terms:
        if each.smooth is None and not each.is_linear:
            raise ModelError(f"smooth({each})", "has no gradient here; sum_squares and logistic do")
    return Objective(*(replace(each, is_smooth=not each.is_linear) for each in terms.terms), constant=terms.constant)
