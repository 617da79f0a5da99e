"""Parse one override, written in Hydra's grammar, into an axis of a sweep."""

import glob
import math
import os
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from decimal import Decimal
from functools import cache
from typing import Any

from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.core.override_parser.types import Glob, IntervalSweep, Override, Quote, QuotedString, RangeSweep
from hydra.errors import HydraException

from ...messages import suggestion
from ...spec import InputError
from ..credentials import is_secret, public_argument
from ..nested import leaves
from .spacing import linspace, logspace

# Hydra's grammar accepts a nested interpolation only in quotes.
_NESTED_INTERPOLATION = re.compile(r"[^,{}]*\$\{[^}]*\$\{.*\}[^,{}]*")
_RANGES = ("range", "linspace", "logspace")
_FUNCTIONS = (*_RANGES, "choice", "glob", "sort", "shuffle", "tag", "int", "float", "str", "bool")


@dataclass(frozen=True)
class Range:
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
class Interval:
    """The bounds of `interval()`, between which tuning searches. If both are of type int, so are its values."""

    low: float
    high: float
    log: bool

    def position(self, value: float) -> float:
        """Return where a value lies on the interval's own scale: 0 at `low`, and 1 at `high`."""
        low, high, value = (math.log(each) if self.log else each for each in (self.low, self.high, value))
        return (value - low) / (high - low)


@dataclass(frozen=True)
class Axis:
    """A key or config group, and the values that a sweep gives it."""

    prefix: str
    """The override's prefix: empty, +, ++ or ~."""
    key: str
    choices: Sequence[Any] | Range
    interval: Interval | None = None
    """Set for `interval()`. The choices are then its two ends, so that both are checked before a search starts."""

    @property
    def count(self) -> int:
        return self.choices.count if isinstance(self.choices, Range) else len(self.choices)

    @property
    def values(self) -> Sequence[Any]:
        return self.choices.listed() if isinstance(self.choices, Range) else self.choices

    @property
    def first(self) -> Any:
        return self.choices.kind(self.choices.start) if isinstance(self.choices, Range) else self.choices[0]

    @property
    def section(self) -> str:
        return self.key.partition(".")[0]

    def replaces(self, earlier: "Axis") -> bool:
        """Return whether this override sets again every key that `earlier` sets."""
        if "~" in (self.prefix, earlier.prefix) and self.prefix != earlier.prefix:
            return False
        always = set.intersection(*self._keys_set())
        before = set.union(*earlier._keys_set())
        return bool(before) and all(any(f"{leaf}.".startswith(f"{key}.") for key in always) for leaf in before)

    def _keys_set(self) -> list[set[str]]:
        """Return, for each value of the axis, the dotted keys that it sets."""
        return [set(dict(leaves(value, self.key))) for value in self.values] if self.is_merged else [{self.key}]

    @property
    def is_merged(self) -> bool:
        """Whether the values are dicts, which are merged into the config instead of replacing a part of it."""
        return isinstance(self.first, dict)


def parse(line: str, options_of: Callable[[str], list[str]] = lambda _: [], takes_interval: bool = False) -> Axis:
    """Parse one override. `options_of(group)` lists the options of a config group, which `glob()` needs."""
    head, equals, text = line.partition("=")
    override = _parse_leniently(re.sub(r"\[(\d+)\]", r".\1", head) + equals + text)  # a[0] means a.0
    key = override.get_key_element().lstrip("+~")
    prefix = override.get_key_element().removesuffix(key)
    sweep = override.value()
    choices: Sequence[Any] | Range
    if isinstance(sweep, RangeSweep):
        choices = _range(key, sweep)
    elif isinstance(sweep, Glob):
        choices = sweep.filter(options_of(key))
    elif override.is_choice_sweep():
        choices = [_unquoted(value) for value in override.sweep_iterator()]
    elif isinstance(sweep, IntervalSweep) and takes_interval:
        return Axis(prefix, key, [sweep.start, sweep.end], _interval(key, sweep))
    elif override.is_sweep_override():
        raise InputError(f"{key}: interval() cannot be enumerated. Use range(), linspace(), logspace() or a,b,c.")
    else:
        choices = [override.value()]
    axis = Axis(prefix, key, choices)
    if axis.count == 0:
        hint = " glob() chooses among configs; for files, write the pattern itself." if _names_a_file(key) else ""
        raise InputError(f"{public_argument(line)} gives no values.{hint}")
    return axis


def quoted(text: str) -> str:
    return QuotedString(text, Quote.single).with_quotes()


def _unquoted(value: Any) -> Any:
    if isinstance(value, dict):
        return {_unquoted(key): _unquoted(item) for key, item in value.items()}
    if isinstance(value, list):
        return [_unquoted(item) for item in value]
    return value.text if isinstance(value, QuotedString) else value


def _range(key: str, sweep: RangeSweep) -> Range:
    bounds = (sweep.start, sweep.stop, sweep.step)
    start, stop, step = (Decimal(str(bound)) for bound in bounds)
    if step == 0 or not all(bound.is_finite() for bound in (start, stop, step)):
        raise InputError(f"{key}: range() needs finite bounds and a step other than 0.")
    kind = int if all(isinstance(bound, int) for bound in bounds) else float
    return Range(start, step, max(0, math.ceil((stop - start) / step)), kind)


def _interval(key: str, sweep: IntervalSweep) -> Interval:
    if unknown := sweep.tags - {"log"}:
        raise InputError(f"{key}: the only tag of an interval is log, not {min(unknown)}.")
    low, high = sweep.start, sweep.end
    if low is None or high is None or not 0 < high - low < math.inf:
        raise InputError(f"{key}: write interval(LOW,HIGH), with finite numbers and the lower one first.")
    if sweep.tags and low <= 0:
        raise InputError(f"{key}: tag(log,...) takes positive values and not exponents: tag(log,interval(1e-4,1e4)).")
    return Interval(low, high, bool(sweep.tags))


def _names_a_file(key: str) -> bool:
    return key in ("problem.path", "tune_files") or key.startswith("inputs.")


@cache
def _parser() -> OverridesParser:
    """Return Hydra's parser with linspace and logspace added. Hydra has no public way to extend its grammar."""
    parser = OverridesParser.create()
    for function in (linspace, logspace):
        parser.functions.register(function.__name__, function)
    return parser


def _try_parse(line: str) -> Override | None:
    try:
        return _parser().parse_override(line)
    except (HydraException, RecursionError) as error:
        if isinstance(error.__cause__, InputError):
            raise InputError(f"{line.partition('=')[0]}: {error.__cause__}") from None
        return None


def _parse_leniently(line: str) -> Override:
    """Parse a line, first quoting text that Hydra's grammar would refuse or take apart."""
    head, equals, text = line.partition("=")
    if not head.lstrip("+~") or not (equals or line.startswith("~")):
        raise InputError(
            f"'{public_argument(line)}' is not an override: write key=value, with no space around = or after a comma."
        )
    as_typed = _try_parse(line)
    pieces = _literal_pieces(head.lstrip("+~"), text, as_typed) if equals else None
    override = as_typed if pieces is None else _try_parse(f"{head}={','.join(map(quoted, pieces))}")
    if override is None and (call := re.fullmatch(r"(\w+)\(.*\)", text)) and not is_secret(head):
        if call[1] not in _FUNCTIONS:
            raise InputError(f"{head}: there is no {call[1]}().{suggestion(call[1], _FUNCTIONS, listing='There are')}")
        if call[1] in _RANGES:
            last = "STEP" if call[1] == "range" else "COUNT"
            raise InputError(f"Cannot read {line}. Write {call[1]}(START,STOP,{last}), with plain numbers.")
    if override is None:
        raise InputError(
            f"Cannot read the override {public_argument(line)}. Write key=value or key=a,b,c, close every bracket, "
            """and put text with special characters in quotes: key="'a (b)'"."""
        )
    return override


def _literal_pieces(key: str, text: str, as_typed: Override | None) -> list[str] | None:
    """Return the values of an override if they must be taken as plain text, and None if Hydra's reading stands."""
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
        if key.startswith("storage_options.") or _NESTED_INTERPOLATION.fullmatch(text):
            return [text]
        if not any(bracket in text for bracket in "()[]{}"):
            pieces = [piece.strip() for piece in text.split(",")]
            return pieces if all(pieces) else None
    return None
