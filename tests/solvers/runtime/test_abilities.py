"""A subclass that overrides the mathematics loses its parent's declarations, and can declare them again."""

from pathlib import Path

import numpy as np
import pytest

from saddlebench.solvers import ParameterError, Problem, solve
from saddlebench.solvers import functions as F
from saddlebench.solvers import operators as O
from saddlebench.solvers.functions.base import scaled_function

M = np.arange(6.0).reshape(2, 3)
# A built-in class, its arguments, and the methods that are its mathematics.
BUILT_IN = [
    (F.Quadratic, (2.0,), ("value", "prox_into")),
    (F.Box, (0, 1), ("value", "prox_into")),
    (F.L1, (), ("prox_into",)),
    (F.GroupBall, (), ("prox_into",)),
    (F.Huber, (), ("value",)),
    (F.Blocks, ((F.Quadratic(), 2),), ("prox_into",)),
    (F.LeastSquares, (M, np.ones(2)), ("value", "gradient")),
    (F.Logistic, (M, [0, 1]), ("gradient",)),
    (O.Dense, (M, 100.0), ("apply", "adjoint")),
    (O.Identity, (3,), ("apply",)),
    (O.Gradient, ((2, 3),), ("adjoint",)),
    (O.Diagonal, (M,), ("apply", "_apply")),
    (O.Differences, ((2, 3),), ("_adjoint",)),
    (O.Fourier, (4,), ("apply", "_transform")),
    (O.Stacked, (O.Identity(2), O.Identity(2)), ("apply",)),
]
CASES = [
    pytest.param(cls, arguments, name, id=f"{cls.__name__}.{name}")
    for cls, arguments, names in BUILT_IN
    for name in names
]


def declared(part):
    """Return the abilities in which a part differs from its interface's defaults."""
    interface = next(cls for cls in (F.Function, F.Smooth, O.Operator) if isinstance(part, cls))
    found = {name: getattr(part, name) for name in interface._ABILITIES}
    return {name for name, value in found.items() if getattr(value, "__func__", value) != getattr(interface, name)}


def overriding(parent, name):
    return {name: lambda self, *arguments: getattr(parent, name)(self, *arguments)}


def constructor(parent):
    return {"__init__": lambda self, *arguments: parent.__init__(self, *arguments)}


def subclass(*bases, **members):
    return type("Mine", bases, members)


WAYS = {
    "directly": lambda parent, change: subclass(parent, **change),
    "through a mixin": lambda parent, change: subclass(subclass(**change), parent),
    "with a constructor": lambda parent, change: subclass(parent, **change, **constructor(parent)),
    "in the child": lambda parent, change: subclass(subclass(parent, **constructor(parent)), **change),
    "in the parent": lambda parent, change: subclass(middle := subclass(parent, **change), **constructor(middle)),
    "in a diamond": lambda parent, change: subclass(subclass(parent), subclass(parent, **change)),
}


@pytest.mark.parametrize("way", WAYS)
@pytest.mark.parametrize(("parent", "arguments", "name"), CASES)
def test_overriding_loses_every_declaration(parent, arguments, name, way):
    before = declared(parent(*arguments))
    assert not declared(WAYS[way](parent, overriding(parent, name))(*arguments))
    assert before and declared(parent(*arguments)) == before


@pytest.mark.parametrize(("parent", "arguments"), [case[:2] for case in BUILT_IN])
def test_a_subclass_with_the_same_mathematics_keeps_them(parent, arguments):
    child = subclass(subclass(subclass(label="mine"), parent, **constructor(parent)))
    assert declared(child(*arguments)) == declared(parent(*arguments))


@pytest.mark.parametrize("way", WAYS)
@pytest.mark.parametrize(("parent", "arguments", "name"), CASES)
def test_each_can_be_declared_again_and_is_lost_at_the_next_override(parent, arguments, name, way):
    twin = parent(*arguments)
    again = {each: vars(twin).get(each, getattr(parent, each)) for each in declared(twin)}
    child = WAYS[way](parent, overriding(parent, name) | again)
    if way == "in a diamond":  # where the first base inherits the same names from the built-in class
        child = subclass(child, **again)
    assert declared(child(*arguments)) == declared(subclass(child)(*arguments)) == set(again)
    assert not declared(subclass(child, **overriding(child, name))(*arguments))


def test_a_constructor_can_declare_before_or_after_its_parents():
    class Doubled(F.Quadratic):
        def __init__(self):
            self.strong_convexity = 2.0
            super().__init__()
            self.conjugate_strong_convexity = 0.5

        def value(self, x):
            return 2 * super().value(x)

    assert (Doubled().strong_convexity, Doubled().conjugate_strong_convexity) == (2, 0.5)
    assert declared(Doubled()) == {"strong_convexity", "conjugate_strong_convexity"}
    assert not declared(subclass(Doubled, **overriding(Doubled, "value"))())


def test_an_operator_can_declare_its_norm_in_the_class():
    products = dict.fromkeys(("apply", "adjoint"), lambda self, v, out=None: v)
    assert subclass(O.Operator, squared_norm=1.0, **products)((3, 3)).squared_norm == 1


@pytest.mark.parametrize("parent", [F.Huber, F.Quadratic])
def test_a_parents_conjugate_is_right_in_a_subclass_that_adds_a_constant(parent):
    class Raised(parent):
        def value(self, x):
            return super().value(x) + 1

        def conjugate_value(self, v):
            return super().conjugate_value(v) - 1

    v = np.array([0.3, -0.5])
    assert Raised().conjugate_value(v) == pytest.approx(v @ v / 2 - 1)


def test_a_subclass_that_declares_itself_separable_can_be_rescaled():
    f = subclass(F.Box, as_separable=F.Box.as_separable, **overriding(F.Box, "prox_into"))(0, 1)
    assert scaled_function(f, 4.0).prox(np.ones(1), 1.0) == 0.25
    assert f._restricted(np.arange(1)) is None


def test_a_mixins_prox_that_would_be_ignored_is_refused():
    with pytest.raises(TypeError, match="override prox_into"):
        subclass(subclass(prox=lambda self, v, step: v), F.L1)


def test_a_subclass_with_a_new_private_product_gets_the_adjoint_test():
    with pytest.raises(ParameterError, match="adjoint test"):
        O.as_operator(subclass(O.Diagonal, _apply=lambda self, x, out: np.copyto(out, x))(M))


def test_the_subclass_is_what_is_solved():
    class Narrow(F.Box):
        def prox_into(self, v, step, out):
            np.clip(v, 0, 0.25, out=out)

    result = solve(Problem(Narrow(0, 1), F.Quadratic(centre=1.0).conjugate(), np.eye(3)), kernel=False)
    assert result.status == "converged"
    np.testing.assert_allclose(result.x, 0.25, atol=1e-4)


def test_the_manuals_subclass_has_what_it_declares():
    names = {}
    page = (Path(__file__).parents[3] / "docs/parts.md").read_text(encoding="utf-8")
    exec(page.partition("## Abilities")[2].split("```python")[1].split("```")[0], names)
    f = names["CountedBox"](0, 0.25)
    assert declared(f) == {"is_separable", "has_conjugate", "nearest", "conjugate_value", "conjugate_nearest"}
    result = solve(Problem(f, F.Quadratic(centre=1.0).conjugate(), np.eye(3)), kernel=False)
    np.testing.assert_allclose(result.x, 0.25, atol=1e-4)
