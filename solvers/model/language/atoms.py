"""The terms of an objective. Each states its function, and where it has them its ball and its gradient."""

import math
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ... import functions
from ...functions import L1, Ball, Function, GroupBall, MaxNorm, Smooth
from ...functions.base import checked_function
from ...functions.derived import Weighted
from ...functions.separable import Discs
from ...runtime.parameters import Positive, checked
from ..assembly.smooth_terms import Softplus, SumOfSquares
from ..errors import ModelError, naming, shown
from ..linear.snapshots import snapshot_function
from .entrywise import Entrywise
from .expressions import NOT_LINEAR, Expression, data, expression, joint_shape
from .maps import Axes, grad
from .terms import Objective, Term, linear_term


def _written(name: str, v: Any, *, real: bool = False, before: str = "", after: str = "") -> tuple[str, Expression]:
    text = f"{name}({before}{shown(v)}{after})"
    if expression(v, text).is_complex and real:
        raise ModelError(text, "is defined for real numbers only, but its argument is complex")
    return text, v


def sum_squares(v: Expression) -> Objective:
    """Σ |v|²"""
    text, v = _written("sum_squares", v)
    return Objective(
        Term(text, v, lambda w: Entrywise(quadratic=2 * w), ball=lambda r: Ball(math.sqrt(r)), smooth=SumOfSquares())
    )


def norm1(v: Expression) -> Objective:
    """Σ |v|"""
    return _sum_of_moduli(*_written("norm1", v))


def _sum_of_moduli(text: str, v: Expression) -> Objective:
    def ball(radius: float) -> Function:
        return Weighted(MaxNorm(v.size), radius).conjugate()

    return Objective(Term(text, v, L1 if v.is_complex else lambda w: Entrywise(left=-w, right=w), ball=ball))


def norm2(v: Expression) -> Objective:
    """The root of Σ |v|², over all entries."""
    text, v = _written("norm2", v)
    return Objective(Term(text, v, lambda w: Ball(w).conjugate(), ball=Ball))


def norm_inf(v: Expression) -> Objective:
    """max |v|"""
    text, v = _written("norm_inf", v)

    def ball(radius: float) -> Entrywise | Function:
        return Discs(radius, 0.0) if v.is_complex else Entrywise(lower=-radius, upper=radius)

    return Objective(Term(text, v, lambda w: Weighted(MaxNorm(v.size), w), ball=ball))


def group_norm(v: Expression) -> Objective:
    """The sum of the Euclidean lengths along the first axis."""
    return _sum_of_lengths(*_written("group_norm", v))


def _sum_of_lengths(text: str, v: Expression) -> Objective:
    if not v.ndim or v.shape[0] == 1:
        return _sum_of_moduli(text, v)
    return Objective(Term(text, v, lambda w: GroupBall(w, v.shape[0]).conjugate()))


def tv(x: Expression, axes: Axes = None) -> Objective:
    """The isotropic total variation, `group_norm(grad(x, axes))`."""
    text, x = _written("tv", x, after="" if axes is None else f", {axes}")
    try:
        return _sum_of_lengths(text, grad(x, axes))
    except ModelError as error:
        raise ModelError(text, error.cause) from None


def huber(v: Expression, M: float = 1.0, *, grouped: bool = False) -> Objective:
    """Σ t² where t <= M, and 2Mt - M² beyond, as in CVXPY. t is |v|, or if `grouped` a length along the first axis."""
    text, v = _written("huber", v, after=f", {shown(M)}")
    with naming(text):
        M, components = checked("M", M, Positive), v.shape[0] if checked("grouped", grouped, bool) and v.ndim else 1
    return Objective(Term(text, v, lambda w: functions.Huber(M, 2 * M * w, components)))


def kl_div(counts: ArrayLike, v: Expression) -> Objective:
    """Σ counts log(counts / v) - counts + v, over v >= 0: the misfit of Poisson counts with the means v."""
    text = f"kl_div({shown(counts)}, {shown(v)})"
    given = data(counts, text, "has no prox here: the counts come first, and must be data")
    _, v = _written("kl_div", v, real=True, before=f"{shown(counts)}, ")
    given = v.fitted(given)
    shape = joint_shape(given.shape, v.shape, text)
    given, v = np.broadcast_to(given, shape).flatten(), v.broadcast(shape)
    background = v.offset
    with naming(text):
        functions.KullbackLeibler(given)
    linear = Expression(v.pieces, 0.0, shape, False, v.text)
    return Objective(Term(text, linear, lambda w: functions.KullbackLeibler(given, w, background)))


def logistic(v: Expression) -> Objective:
    """Σ log(1 + exp(v)), as in CVXPY. The loss of labels ±1 is `logistic(-labels * scores)`."""
    text, v = _written("logistic", v, real=True)
    return Objective(Term(text, -v, functions.LogisticLoss, smooth=Softplus()))


def hinge(v: Expression) -> Objective:
    """Σ max(1 - v, 0). The loss of labels ±1 is `hinge(labels * scores)`."""
    text, v = _written("hinge", v, real=True)
    return Objective(Term(text, v, lambda w: Entrywise(left=-w, kink=1.0)))


def nuclear_norm(v: Expression) -> Objective:
    """The sum of the singular values of a matrix."""
    text, v = _written("nuclear_norm", v)
    if v.ndim != 2:
        raise ModelError(text, f"needs a matrix, not an array of shape {v.shape}")
    return Objective(Term(text, v, lambda w: functions.NuclearNorm(v.shape, w)))


def inner(c: ArrayLike, v: Expression) -> Objective:
    """Re Σ conj(c) v. It is linear, so it may have any weight, and be bounded from either side."""
    text = f"inner({shown(c)}, {shown(v)})"
    if isinstance(c, Expression) and not isinstance(v, Expression):
        c, v = v, c
    slope, v = data(c, text, NOT_LINEAR), expression(v, text)
    if joint_shape(slope.shape, v.shape, text) != v.shape:
        raise ModelError(text, f"the shapes {slope.shape} and {v.shape} do not fit")
    product = np.broadcast_to(slope, v.shape).flatten().conj() @ v.ravel()
    return linear_term(product.real, text)


def term(function: Function | Smooth, v: Expression) -> Objective:
    """Any `functions.Function` of the flattened v. A `functions.Smooth` is used through its gradient, in h."""
    name = function.__name__ if isinstance(function, type) else type(function).__name__
    text, v = _written("term", v, real=not getattr(function, "takes_complex", True), before=f"{name}, ")
    function = snapshot_function(function)
    if isinstance(function, Smooth):
        columns = getattr(getattr(function, "P", None), "shape", (0, v.size))[1]
        if columns != v.size:
            raise ModelError(text, f"the function has {columns} coordinates, but would be given {v.size}")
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
    """The same `sum_squares` and `logistic` terms, to be used through their gradient, in h."""
    if not isinstance(terms, Objective):
        raise ModelError(f"smooth({shown(terms)})", "needs a term, such as sum_squares(A @ x - b)")
    for each in terms.terms:
        if each.smooth is None and not each.is_linear:
            raise ModelError(f"smooth({each})", "has no gradient here; sum_squares and logistic do")
    return Objective(*(replace(each, is_smooth=not each.is_linear) for each in terms.terms), constant=terms.constant)
