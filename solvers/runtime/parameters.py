"""A component's parameters: their names, defaults and ranges are read from its signature."""

import dataclasses
import functools
import inspect
import numbers
import types
import typing
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Annotated, Any, ClassVar, Literal

import numpy as np

from .errors import ParameterError, suggestion


@dataclass(frozen=True)
class Range:
    """Bounds of a number, for use in `Annotated`."""

    above: float | None = None
    at_least: float | None = None
    below: float | None = None
    at_most: float | None = None

    def check(self, name: str, value: float) -> None:
        if (
            (self.above is not None and value <= self.above)
            or (self.at_least is not None and value < self.at_least)
            or (self.below is not None and value >= self.below)
            or (self.at_most is not None and value > self.at_most)
        ):
            bounds = [f"{word.replace('_', ' ')} {bound:g}" for word, bound in vars(self).items() if bound is not None]
            raise ParameterError(name, f"must be {' and '.join(bounds)}, not {value}")


Positive = Annotated[float, Range(above=0)]
NonNegative = Annotated[float, Range(at_least=0)]
Fraction = Annotated[float, Range(at_least=0, at_most=1)]
OpenFraction = Annotated[float, Range(above=0, below=1)]
Relaxation = Annotated[float, Range(above=0, below=2)]
Size = Annotated[int, Range(at_least=1)]
Count = Annotated[int, Range(at_least=0)]

_SUPPLIED = ("seed", "data")  # a problem gets these from the run, so they are no config keys


class Named:
    """A base for classes with a `name` in messages. A subclass that states none gets its class name."""

    name: ClassVar[str]

    def __init_subclass__(cls) -> None:
        super().__init_subclass__()
        if "name" not in vars(cls):
            cls.name = cls.__name__


@dataclass
class Parameters:
    """Base of dataclasses whose fields are checked against their annotations."""

    def __post_init__(self) -> None:
        given = {field.name: getattr(self, field.name) for field in dataclasses.fields(self) if field.init}
        cls: Any = type(self)
        for name, (annotation, _) in _signature(cls).items():
            if name in given:
                setattr(self, name, checked(name, given[name], annotation))


def checked(name: str, value: Any, annotation: Any) -> Any:
    """Return the value in the annotated type, or raise. Only numbers, booleans, text and choices are checked."""
    origin, arguments = typing.get_origin(annotation), typing.get_args(annotation)
    if origin in (typing.Union, types.UnionType):
        if value is None and type(None) in arguments:
            return None
        refusals = []
        for option in arguments:
            if option is not type(None):
                try:
                    return checked(name, value, option)
                except ParameterError as error:
                    refusals.append(error)
        raise refusals[0]
    if origin is Annotated:
        value = checked(name, value, arguments[0])
        for bounds in arguments[1:]:
            if isinstance(bounds, Range):
                bounds.check(name, value)
    elif origin is Literal:
        if value not in arguments:
            raise ParameterError(name, f"cannot be {value!r}; {suggestion(value, arguments)}")
    elif annotation is bool:
        if not isinstance(value, bool | np.bool_):
            raise ParameterError(name, f"must be true or false, not {value!r}")
        return bool(value)
    elif annotation in (int, float):
        return _number(name, value, annotation)
    elif annotation is str and not isinstance(value, str):
        raise ParameterError(name, f"must be text, not {value!r}")
    return value


def _number(name: str, value: Any, kind: type) -> Any:
    wanted = "a whole number" if kind is int else "a finite number"
    is_number = isinstance(value, numbers.Real) and not isinstance(value, bool)
    if not is_number or not -1e308 < value < 1e308 or (kind is int and value != int(value)):
        raise ParameterError(name, f"must be {wanted}, not {value!r}")
    return kind(value)


def _factory(cls: Any) -> Callable[..., Any]:
    return getattr(cls, "instance", cls)  # type: ignore[no-any-return]


@functools.cache
def _signature(cls: Any) -> dict[str, tuple[Any, Any]]:
    """Return the annotation and the default of each parameter of a component."""
    factory = _factory(cls)
    owner = factory if dataclasses.is_dataclass(factory) or not inspect.isclass(factory) else factory.__init__
    try:
        hints = typing.get_type_hints(owner, include_extras=True)
    except NameError:  # a user's annotation names something that is imported only for type checkers
        hints = {}
    return {
        name: (hints.get(name, Any), parameter.default)
        for name, parameter in inspect.signature(factory).parameters.items()
        if parameter.kind not in (parameter.VAR_POSITIONAL, parameter.VAR_KEYWORD)
    }


def _keys(cls: Any) -> dict[str, tuple[Any, Any]]:
    supplied = _SUPPLIED if hasattr(cls, "reads") else ()
    return {name: entry for name, entry in _signature(cls).items() if name not in supplied}


def defaults(cls: Any) -> dict[str, Any]:
    """Return the config keys of a component that have a default, with their defaults."""
    return {name: default for name, (_, default) in _keys(cls).items() if default is not inspect.Parameter.empty}


def validated(cls: Any, values: Mapping[str, Any]) -> dict[str, Any]:
    """Check a component's config keys without building a problem instance."""
    keys = _keys(cls)
    for name in values:
        if name not in keys:
            raise ParameterError(name, f"is not a parameter of {cls.__name__}; {suggestion(name, keys)}")
    for name, (_, default) in keys.items():
        if default is inspect.Parameter.empty and name not in values:
            raise ParameterError(name, f"is required by {cls.__name__}")
    result = {name: checked(name, value, keys[name][0]) for name, value in values.items()}
    if isinstance(cls, type) and issubclass(cls, Parameters):
        cls(**result)  # rules that tie several fields together live in __post_init__
    return result


def build_problem(cls: Any, values: Mapping[str, Any], seed: int, data: Any = None) -> Any:
    """Build a problem from config keys: through the class's `instance` if it has one, else through its constructor."""
    arguments = validated(cls, values)
    accepted = _signature(cls)
    if "seed" in accepted:
        arguments["seed"] = seed
    if data is not None:
        if "data" not in accepted:
            raise ParameterError("path", f"is given, but {cls.__name__} has no parameter `data` to receive the file")
        arguments["data"] = data
    return _factory(cls)(**arguments)
