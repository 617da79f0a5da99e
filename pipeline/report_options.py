"""The options of a report or an export. Planning checks them too, so this module imports nothing slow."""

import math
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, fields
from difflib import get_close_matches
from typing import Any

from .spec import InputError

_MEASURES = ("matvecs", "iterations", "seconds")
_LAYOUTS = ("medians", "paper", "benchmark", "wins", "robustness")
_TIGHTEST_POWER = 15
_WIDTHS = (2.5, 20.0)
_MOST_CHOICES_SHOWN = 20


@dataclass(frozen=True)
class Options:
    """How a study is shown. Names of methods, problems and keys are checked later, against the study.

    Parameters
    ----------
    measure : {"matvecs", "iterations", "seconds"}, optional
        The cost by which methods are ranked. By default, matvecs.
    tol : float, optional
        A power of ten: count the cost until `metric` first fell below it, not until each run met its own rule.
    baseline : str, optional
        The method that speed-ups refer to. By default, the sweep's first.
    focus : str, optional
        A method that every figure shows with a thicker line, and that the findings describe.
    only : mapping
        For each config key, the values of the runs to keep.
    labels : mapping
        What to print in place of the name of a method, a problem or a file.
    width : float, optional
        The width of figures and LaTeX tables, in inches.
    layout : {"medians", "paper", "benchmark", "wins", "robustness"}, optional
        Which table to export.
    metric : str, optional
        The column of the trace that tolerances refer to and that the curves show. By default, each run's own rule.
    tols : sequence of float, optional
        The tolerances that the benchmark table sets side by side.
    shift, limit, sizes : optional
        The shift of the geometric means, the benchmark table's charge for an unsolved run, and its classes of sizes,
        as in `analysis.benchmark`.
    """

    measure: str | None = None
    tol: float | None = None
    baseline: str | None = None
    focus: str | None = None
    only: Mapping[str, Any] = field(default_factory=dict)
    labels: Mapping[str, Any] = field(default_factory=dict)
    width: float | None = None
    layout: str | None = None
    metric: str | None = None
    tols: Sequence[float] | None = None
    shift: float | None = None
    limit: float | None = None
    sizes: Sequence[float] | None = None

    def __post_init__(self) -> None:
        checked = {
            "measure": _one_of("measure", self.measure, _MEASURES),
            "tol": None if self.tol is None else _tolerance(self.tol, "tol"),
            "baseline": None if self.baseline is None else _text("baseline", self.baseline),
            "focus": None if self.focus is None else _text("focus", self.focus),
            "only": {key: _values(key, value) for key, value in _flat("only", self.only, "problem=rof,lp")},
            "labels": {key: _text(f"labels.{key}", v) for key, v in _flat("labels", self.labels, "classic=PDHG")},
            "width": _width(self.width),
            "layout": _one_of("layout", self.layout, _LAYOUTS),
            "metric": None if self.metric is None else _text("metric", self.metric),
            "tols": _each(self.tols, lambda tol: _tolerance(tol, "tols")),
            "shift": None if self.shift is None else _amount("shift", self.shift),
            "limit": None if self.limit is None else _amount("limit", self.limit),
            "sizes": _each(self.sizes, lambda size: _amount("sizes", size)),
        }
        for name, value in checked.items():
            object.__setattr__(self, name, value)

    @classmethod
    def of(cls, given: "Options | Mapping[str, Any] | None") -> "Options":
        """Make options from plain data. `{"only": {"problem": {"n": 8}}}` and `{"only.problem.n": 8}` are equal."""
        if isinstance(given, Options):
            return given
        if not isinstance(given, Mapping | None):
            raise InputError(f"The options of a report are names with values, such as measure=seconds, not {given!r}.")
        names = [option.name for option in fields(cls)]
        values: dict[str, Any] = {"only": {}, "labels": {}}
        for key, value in (given or {}).items():
            name, _, rest = str(key).partition(".")
            if name not in names or (rest and name not in ("only", "labels")):
                raise InputError(f"A report has no option {key}.{nearest(str(key), names)}")
            if name in ("only", "labels"):
                values[name] |= {rest: value} if rest else dict(_flat(name, value, "NAME=VALUE"))
            else:
                values[name] = value
        return cls(**values)


OptionsLike = Options | Mapping[str, Any] | None


def nearest(name: str, valid: Iterable[str]) -> str:
    """Return the end of a message about an unknown name: the closest valid name, or else a list of them."""
    choices = list(dict.fromkeys(valid))
    lowered = {choice.lower(): choice for choice in choices}
    if close := get_close_matches(name.lower(), lowered, n=1):
        return f" Did you mean {lowered[close[0]]}?"
    more = ", ..." * (len(choices) > _MOST_CHOICES_SHOWN)
    return f" Choose from: {', '.join(choices[:_MOST_CHOICES_SHOWN])}{more}."


def _one_of(name: str, value: Any, valid: tuple[str, ...]) -> str | None:
    if value is not None and value not in valid:
        raise InputError(f"{name}={value} is unknown.{nearest(str(value), valid)}")
    return value


def _number(value: Any) -> float:
    """Return the value as a float, or NaN. It may be a string, because YAML reads 1e-4 as text."""
    try:
        return math.nan if isinstance(value, bool) else float(value)
    except (TypeError, ValueError, OverflowError):
        return math.nan


def _each(values: Any, check: Callable[[Any], float]) -> tuple[float, ...] | None:
    """Check one number or several, and return the distinct ones."""
    if values is None:
        return None
    is_several = isinstance(values, Iterable) and not isinstance(values, str)
    return tuple(dict.fromkeys(map(check, values if is_several else [values])))


def _amount(name: str, value: Any) -> float:
    if not 0 <= _number(value) < math.inf:
        raise InputError(f"{name} takes a number that is 0 or more, not {value!r}.")
    return _number(value)


def _tolerance(value: Any, name: str) -> float:
    tol = _number(value)
    if not 0 < tol < math.inf:
        raise InputError(f"{name} must be a power of ten from 1 to 1e-{_TIGHTEST_POWER}, such as 1e-4, not {value!r}.")
    stored = float(f"1e-{min(max(round(-math.log10(tol)), 0), _TIGHTEST_POWER)}")
    if not math.isclose(tol, stored, rel_tol=1e-9):
        raise InputError(
            f"{name}={value}: costs are stored for the powers of ten from 1 to 1e-{_TIGHTEST_POWER}. "
            f"Did you mean {stored:g}?"
        )
    return stored


def _width(value: Any) -> float | None:
    if value is None:
        return None
    if not _WIDTHS[0] <= _number(value) <= _WIDTHS[1]:
        raise InputError(
            f"width must be a number of inches from {_WIDTHS[0]:g} to {_WIDTHS[1]:g}, not {value!r}. "
            "One column of two is about 3.3, and a page about 6."
        )
    return _number(value)


def _text(name: str, value: Any) -> str:
    if not isinstance(value, str | int | float) or not str(value).strip():
        raise InputError(f"{name} must be one name, not {value!r}.")
    return str(value)


def _flat(name: str, values: Any, example: str) -> Iterator[tuple[str, Any]]:
    """Yield the leaves of nested mappings under dotted keys."""
    if not isinstance(values, Mapping | None):
        raise InputError(f"{name} takes keys with values, such as {name}.{example}, not {values!r}.")
    for key, value in (values or {}).items():
        if isinstance(value, Mapping):
            yield from ((f"{key}.{inner}", leaf) for inner, leaf in _flat(name, value, example))
        else:
            yield str(key), value


def _values(key: str, value: Any) -> tuple[Any, ...]:
    values = tuple(value) if isinstance(value, Iterable) and not isinstance(value, str) else (value,)
    if not values:
        raise InputError(f"only.{key} needs at least one value.")
    return values
