"""A CVXPY problem as one of ours."""

import copy
from collections.abc import Mapping
from typing import Any

import numpy as np

from ..core.problem import Problem
from ..problems import LP, QP, Conic
from ..runtime.arrays import Array
from ..runtime.errors import ParameterError
from .interface import Interface, Reply, program_arguments, require_cvxpy


def from_cvxpy(problem: Any) -> Problem:
    """Return a CVXPY problem as an `LP`, a `QP` or a `Conic`, whichever is the simplest that holds it.

    Parameters
    ----------
    problem
        A `cvxpy.Problem` that follows the rules of disciplined convex programming and has no integer variable. It is
        not changed, and its parameters are taken at their present values.

    Returns
    -------
    Problem
        Its objective is the user's own, with its constant and sense. A result's x and y are those of the program that
        CVXPY has made, and `result[v]` is the value of a CVXPY variable or expression.

    Examples
    --------
    >>> x = cvxpy.Variable(2)
    >>> solve(from_cvxpy(cvxpy.Problem(cvxpy.Minimize(cvxpy.norm(x)), [x.sum() == 2])))[x].round(3)
    array([1., 1.])
    """
    require_cvxpy()
    import cvxpy

    if not isinstance(problem, cvxpy.Problem):
        raise ParameterError("problem", f"must be a cvxpy.Problem, not {type(problem).__name__}")
    if not problem.variables():
        raise ParameterError("problem", "has no variable")
    if problem.is_mixed_integer():
        raise ParameterError("problem", "has integer or boolean variables, so it is not convex")
    # A twin keeps the user's problem from losing what it has compiled for another solver.
    twin = cvxpy.Problem(problem.objective, problem.constraints)
    data, chain, inverse = twin.get_problem_data(Interface(), ignore_dpp=True)
    name, arguments = program_arguments(data, "max" if problem.objective.NAME == "maximize" else "min")
    converted = _CLASSES[name](**arguments)
    converted._chain, converted._inverse = chain, inverse
    converted._variables = [variable.id for variable in problem.variables()]
    converted._parameters = {parameter.id: copy.copy(parameter.value) for parameter in problem.parameters()}
    return converted  # type: ignore[no-any-return]


class _Values(dict[int, Any]):
    """The values of CVXPY's variables and parameters, by their ids."""

    def value_of(self, expression: Any) -> Array:
        import cvxpy

        if not isinstance(expression, cvxpy.Expression):
            raise TypeError(f"[] takes a CVXPY variable or expression, not {expression!r}; see .x, .y and .extras")
        for variable in expression.variables():
            if variable.id not in self:
                raise ValueError(f"{variable.name()} is no variable of the CVXPY problem that was solved")
        leaves = [leaf for leaf in (*expression.variables(), *expression.parameters()) if leaf.id in self]
        return expression.tree_copy({id(leaf): cvxpy.Constant(self[leaf.id]) for leaf in leaves}).value  # type: ignore[no-any-return]


class _FromCvxpy(Problem):
    """A program with the chain of reductions by which CVXPY has made it."""

    _chain: Any
    _inverse: Any
    _variables: list[int]
    _parameters: dict[int, Any]

    def _values(self, x: Array) -> Mapping[Any, Array]:
        found = self._chain.invert(Reply("optimal", np.array(x), None, 0.0, {}), self._inverse).primal_vars
        return _Values(self._parameters | {key: found[key] for key in self._variables})


class _CvxpyLP(_FromCvxpy, LP):
    name = "lp"


class _CvxpyQP(_FromCvxpy, QP):
    name = "qp"


class _CvxpyConic(_FromCvxpy, Conic):
    name = "conic"


_CLASSES: dict[str, Any] = {each.name: each for each in (_CvxpyLP, _CvxpyQP, _CvxpyConic)}
