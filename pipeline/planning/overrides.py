"""Read one override, in Hydra's grammar, as an axis of a sweep."""

import glob
import math
import os
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from decimal import Decimal
from functools import cache
from typing import Any

from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.core.override_parser.types import Glob, Override, Quote, QuotedString, RangeSweep
from hydra.errors import HydraException

from ..spec import InputError
from .credentials import is_secret, public_argument


@dataclass(frozen=True)
class Steps:
    """The values of `range()`, which can be counted without being listed.

    Decimal arithmetic gives the numbers that the user wrote: 0.3 rather than 0.30000000000000004.
    """

    start: Decimal
    step: Decimal
    count: int
    kind: type

    def listed(self) -> list[Any]:
        return [self.kind(self.start + index * self.step) for index in range(self.count)]


@dataclass(frozen=True)
class Axis:
    """A key or config group, and the values that a sweep gives it."""

    prefix: str
    """One of Hydra's: nothing, +, ++ or ~."""
    key: str
    choices: Sequence[Any] | Steps

    @property
    def count(self) -> int:
        return self.choices.count if isinstance(self.choices, Steps) else len(self.choices)

    @property
    def values(self) -> Sequence[Any]:
        return self.choices.listed() if isinstance(self.choices, Steps) else self.choices

    @property
    def first(self) -> Any:
        return self.choices.kind(self.choices.start) if isinstance(self.choices, Steps) else self.choices[0]

    @property
    def section(self) -> str:
        return self.key.partition(".")[0]


def parse(line: str, options_of: Callable[[str], list[str]]) -> Axis:
    """`options_of` lists a config group, for `glob()`."""
    override = _parsed(line)
    key = override.get_key_element().lstrip("+~")
    prefix = override.get_key_element().removesuffix(key)
    sweep = override._value
    choices: Sequence[Any] | Steps
    if isinstance(sweep, RangeSweep):
        choices = _steps(key, sweep)
    elif isinstance(sweep, Glob):
        choices = sweep.filter(options_of(key))
    elif override.is_choice_sweep():
        choices = [Override._convert_value(value) for value in override.sweep_iterator()]
    elif override.is_sweep_override():
        raise InputError(f"{key}: interval() cannot be enumerated. Use range() or a list of values.")
    else:
        choices = [override.value()]
    axis = Axis(prefix, key, choices)
    if axis.count == 0:
        hint = " glob() chooses among configs; for files, write the pattern itself." if _names_a_file(key) else ""
        raise InputError(f"{public_argument(line)} gives no values.{hint}")
    return axis


def quoted(text: str) -> str:
    return QuotedString(text, Quote.single).with_quotes()


def _steps(key: str, sweep: RangeSweep) -> Steps:
    bounds = (sweep.start, sweep.stop, sweep.step)
    start, stop, step = (Decimal(str(bound)) for bound in bounds)
    if step == 0 or not all(bound.is_finite() for bound in (start, stop, step)):
        raise InputError(f"{key}: range() needs finite bounds and a step other than 0.")
    kind = int if all(isinstance(bound, int) for bound in bounds) else float
    return Steps(start, step, max(0, math.ceil((stop - start) / step)), kind)


def _names_a_file(key: str) -> bool:
    return key == "problem.path" or key.startswith("inputs.")


@cache
def _parser() -> OverridesParser:
    return OverridesParser.create()


def _attempt(line: str) -> Override | None:
    try:
        return _parser().parse_override(line)
    except (HydraException, RecursionError):
        return None


def _parsed(line: str) -> Override:
    """Parse a line, first quoting text that Hydra's grammar would refuse or take apart."""
    head, equals, text = line.partition("=")
    if not head.lstrip("+~") or not (equals or line.startswith("~")):
        raise InputError(
            f"'{public_argument(line)}' is not an override: write key=value, with no space around = or after a comma."
        )
    as_typed = _attempt(line)
    pieces = _literal_pieces(head.lstrip("+~"), text, as_typed) if equals else None
    override = as_typed if pieces is None else _attempt(f"{head}={','.join(map(quoted, pieces))}")
    if override is None:
        raise InputError(
            f"Cannot read the override {public_argument(line)}. Write key=value or key=a,b,c, close every bracket, "
            """and put text with special characters in quotes: key="'a (b)'"."""
        )
    return override


def _literal_pieces(key: str, text: str, as_typed: Override | None) -> list[str] | None:
    """The values, if they are to be taken as plain text."""
    if as_typed is not None and (text.startswith(("'", '"')) or text in ("", "null")):
        return None
    is_text = as_typed is not None and isinstance(as_typed.value(), str)
    if _names_a_file(key):
        if os.path.exists(os.path.expanduser(text)):  # noqa: PTH110, PTH111 - Path raises on odd names
            return [text.replace("${", r"\${")]
        if as_typed is not None and not isinstance(as_typed.value(), list | dict):
            return None
        is_one_path = glob.glob(os.path.expanduser(text), recursive=True)  # noqa: PTH111, PTH207
        return [text] if is_one_path else [piece.strip() for piece in text.split(",")]
    if key in ("out", "read.delimiter", "read.decimal"):
        return None if is_text and text.strip() else [text]
    if key.startswith("storage_options.") and is_secret(key.removeprefix("storage_")):
        return None if is_text else [text]
    if as_typed is None and not text.startswith(("'", '"', "[", "{")):
        if key.startswith("storage_options."):
            return [text]
        if not any(bracket in text for bracket in "()[]{}"):
            pieces = [piece.strip() for piece in text.split(",")]
            return pieces if all(pieces) else None
    return None
