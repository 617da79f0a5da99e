"""The terms of an objective. Each gives its prox, and some also the projection onto their level sets or a gradient."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ... import functions
from ...functions import L1, Ball, Function, GroupBall, MaxNorm, Separable, Smooth
from ...functions.base import checked_function, scaled_function
from ...functions.derived import Weighted
from ...runtime.arrays import Factors
from ...runtime.parameters import Positive, checked
from ..errors import TO_CVXPY, ModelError, naming, shown
from ..linear.snapshots import snapshot_function
from .entrywise import Entrywise
from .expressions import NOT_LINEAR, Expression, constant, data, expression, joint_shape
from .maps import Axes, grad
from .norms import MAX_NORM, ONE_NORM, SQUARED_NORM, TWO_NORM
from .terms import Objective, Term, linear_term
from .weighted import Softplus, SumOfSquares, logistic_loss


def _checked_call(name: str, v: Any, *, real: bool = False, before: str = "", after: str = "") -> str:
    """Check the argument v of a term, and return the text of the call. `before` and `after` are its other arguments."""
    text = f"{name}({before}{shown(v)}{after})"
    if expression(v, text).is_complex and real:
        raise ModelError(text, "is defined for real numbers only, but its argument is complex")
    return text


def sum_squares(v: Expression) -> Objective:
    """Return the term Σ |v|², over all entries of v. `sum_squares(v) <= r` is a constraint."""
    text = _checked_call("sum_squares", v)

    def squares(w: Factors) -> Entrywise:
        return Entrywise(quadratic=2 * (np.repeat(w, 2) if v.is_complex and np.ndim(w) else w))

    return Objective(Term(text, v, squares, norm=SQUARED_NORM, smooth=SumOfSquares, is_entrywise=True))


def quad_form(v: Expression, P: Any) -> Objective:
    """Return the term v'Pv, which is used through its gradient, in h.

    Parameters
    ----------
    v
        A real vector. If you have a factor L with P = LL', prefer `sum_squares(L.T @ v)`, which all methods take.
    P
        A symmetric and positive semidefinite matrix, dense or sparse.
    """
    text = _checked_call("quad_form", v, real=True, after=f", {shown(P)}")
    if isinstance(P, Expression):
        raise ModelError(text, NOT_LINEAR)
    with naming(text):
        form = functions.QuadraticForm(P)
    matrix = form.as_quadratic_form()
    if v.size not in (1, *v.shape) or v.size != matrix.shape[0]:
        raise ModelError(text, f"needs a vector of {matrix.shape[0]} entries, not an array of shape {v.shape}")
    doubled = form._rescaled(2**0.5)
    # Multiplying out an offset of v would give a plain quadratic form, but a large offset would then cancel all digits.
    return Objective(Term(text, v, lambda w: Entrywise(), smooth=lambda _: doubled, is_smooth=True))


def norm1(v: Expression) -> Objective:
    """Return the term Σ |v|, over all entries of v. `norm1(v) <= r` is a constraint."""
    return _sum_of_moduli(_checked_call("norm1", v), v)


def _sum_of_moduli(text: str, v: Expression) -> Objective:
    moduli: Any = L1 if v.is_complex else lambda w: Entrywise(left=-w, right=w)
    return Objective(Term(text, v, moduli, norm=ONE_NORM, is_entrywise=True))


def norm2(v: Expression) -> Objective:
    """Return the term sqrt(Σ |v|²), over all entries of v. `norm2(v) <= r` is a constraint."""
    text = _checked_call("norm2", v)
    return Objective(Term(text, v, lambda w: Ball(w).conjugate(), norm=TWO_NORM))


def norm_inf(v: Expression) -> Objective:
    """Return the term max |v|, over all entries of v. `norm_inf(v) <= r` is a constraint."""
    text = _checked_call("norm_inf", v)
    return Objective(Term(text, v, lambda w: Weighted(MaxNorm(v.size), w), norm=MAX_NORM))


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
    return Objective(Term(text, v, _Huber(M, components), is_entrywise=components == 1 and not v.is_complex))


@dataclass(frozen=True)
class _Huber:
    """Maps weights to Huber's function. Two with equal fields are equal, so that their terms can be merged."""

    M: float
    components: int

    def __call__(self, w: Factors) -> Function:
        if np.ndim(w):
            return Separable(quadratic=0.5 / w, lower=-2 * self.M * w, upper=2 * self.M * w).conjugate()
        return functions.Huber(self.M, 2 * self.M * w, self.components)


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

    def misfit(w: Factors) -> Function:
        if np.ndim(w):  # the divergence is homogeneous in the counts and their means together
            return scaled_function(functions.KullbackLeibler(w * given, 1.0, w * background), w)
        return functions.KullbackLeibler(given, w, background)

    return Objective(Term(text, linear, misfit, is_entrywise=True))


def logistic(v: Expression) -> Objective:
    """Return the term Σ log(1 + exp(v)), as in CVXPY. The loss of labels ±1 is `logistic(-labels * scores)`."""
    text = _checked_call("logistic", v, real=True)
    return Objective(Term(text, -v, logistic_loss, smooth=Softplus, is_entrywise=True))


def hinge(v: Expression) -> Objective:
    """Return the term Σ max(1 - v, 0). The loss of labels ±1 is `hinge(labels * scores)`."""
    text = _checked_call("hinge", v, real=True)
    return Objective(Term(text, v, lambda w: Entrywise(left=-w, kink=1.0), is_entrywise=True))


def pos(v: Expression) -> Objective:
    """Return the term Σ max(v, 0), over all entries of v."""
    text = _checked_call("pos", v, real=True)
    return Objective(Term(text, v, lambda w: Entrywise(right=w), is_entrywise=True))


def maximum(u: Any, v: Any, *more: Any) -> Objective:
    """Return the term Σ max(u, v), for two expressions, or for one and data. The two are broadcast to one shape."""
    text = f"maximum({', '.join(map(shown, (u, v, *more)))})"
    if more:
        raise ModelError(text, f"has no prox here: it takes two arguments; {TO_CVXPY}")
    u, v = (u, v) if isinstance(u, Expression) else (v, u)
    u = expression(u, text)
    other = (
        expression(v, text) if isinstance(v, Expression | Objective) else constant(u.fitted(data(v, text, "")), text)
    )
    if u.is_complex or other.is_complex:
        raise ModelError(text, "complex numbers have no order")
    with naming(text):
        excess = u - other
    other = other.broadcast(excess.shape)
    return pos(excess) + Objective(
        Term(f"sum({other})", other, lambda w: Entrywise(linear=w), is_linear=True, is_entrywise=True)
    )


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
        return Objective(Term(text, v, lambda w: Entrywise(), smooth=lambda _: function, is_smooth=True))
    with naming(text):
        checked_function("the function", function, v.size)
    if not function.has_value:
        raise ModelError(text, "the function gives no value: it is the conjugate of one without conjugate_value")
    v = v.as_complex() if function.is_complex else v
    if (f := function.as_separable()) and not v.is_complex and np.isfinite(f.right - f.left).all():

        def entrywise(w: Factors) -> Entrywise:
            return Entrywise(
                w * f.quadratic, f.centre, w * f.linear, w * f.left, w * f.right, f.centre, f.lower, f.upper
            )

        return Objective(Term(text, v, entrywise, is_entrywise=True))
    return Objective(Term(text, v, lambda w: function if w == 1 else Weighted(function, w)))


def smooth(terms: Objective) -> Objective:
    """Return the same sum of `sum_squares` and `logistic` terms, marked to be used through their gradient, in h."""
    if not isinstance(terms, Objective):
        raise ModelError(f"smooth({shown(terms)})", "needs a term, such as sum_squares(A @ x - b)")
    for each in terms.terms:
        if each.smooth is None and not each.is_linear:
            raise ModelError(f"smooth({each})", "has no gradient here; sum_squares and logistic do")
    return Objective(*(replace(each, is_smooth=not each.is_linear) for each in terms.terms), constant=terms.constant)
