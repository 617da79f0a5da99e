"""Keep a subclass that changes the mathematics from inheriting what its parent declares about itself."""

import functools
import inspect
from abc import ABC
from collections.abc import Callable
from typing import Any, ClassVar


class Declaring(ABC):
    """The base of `Function`, `Smooth` and `Operator`, whose parts declare their abilities.

    A subclass of `Box` with another prox is no box: it has neither the conjugate nor the coefficients of one. So where
    a subclass overrides one of `_MATHEMATICS` of a complete parent, each of `_ABILITIES` returns to its default,
    unless the subclass declares it again.
    """

    _MATHEMATICS: ClassVar[tuple[str, ...]]
    _ABILITIES: ClassVar[tuple[str, ...]]
    _overridden: ClassVar[tuple[type, ...]] = ()
    """The ancestors whose declarations do not hold for this class."""

    def __init_subclass__(cls, **options: Any) -> None:
        super().__init_subclass__(**options)
        root = _defining_class(cls, "_ABILITIES")
        parents: list[Any] = [
            each for each in cls.__mro__[1:] if issubclass(each, root) and not inspect.isabstract(each)
        ]
        changed = [
            each for each in parents if any(getattr(cls, name) is not getattr(each, name) for name in each._MATHEMATICS)
        ]
        cls._overridden = tuple(ancestor for each in changed for ancestor in each.__mro__)
        for name in cls._ABILITIES:
            if _defining_class(cls, name) in cls._overridden:
                setattr(cls, name, vars(root)[name])
        if "__init__" in vars(cls):
            cls.__init__ = _without_stored_abilities(cls, vars(cls)["__init__"])  # type: ignore[method-assign]


def _defining_class(cls: type, name: str) -> type:
    return next(each for each in cls.__mro__ if name in vars(each))


def _without_stored_abilities(owner: type, constructor: Callable[..., None]) -> Callable[..., None]:
    """Wrap a constructor, so that the abilities that it stores do not reach a subclass with other mathematics."""

    @functools.wraps(constructor)
    def wrapped(self: Declaring, *arguments: Any, **keywords: Any) -> None:
        if owner not in self._overridden:
            return constructor(self, *arguments, **keywords)
        own = {name: value for name, value in vars(self).items() if name in self._ABILITIES}
        constructor(self, *arguments, **keywords)
        for name in self._ABILITIES:
            vars(self).pop(name, None)
        return vars(self).update(own)

    return wrapped
