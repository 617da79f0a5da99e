"""NumPy's `linspace` and `logspace`, as functions of the override grammar.

Decimal arithmetic gives the nearest float on every machine. NumPy's last digit varies with the processor, and would
give the same run another hash.
"""

import math
from decimal import Decimal
from typing import Any

from hydra.core.override_parser.types import ChoiceSweep

from ...spec import InputError

_MOST = 100_000


def linspace(start: Any, stop: Any, num: Any = 50, endpoint: Any = True) -> ChoiceSweep:
    return ChoiceSweep(list=[float(point) for point in _points("linspace", start, stop, num, endpoint)])


def logspace(start: Any, stop: Any, num: Any = 50, endpoint: Any = True, base: Any = 10) -> ChoiceSweep:
    exponents = _points("logspace", start, stop, num, endpoint)
    if not _is_number(base) or base <= 0:
        raise InputError(f"the base of logspace() must be a positive number, not {base!r}.")
    if max(abs(start), abs(stop)) * abs(math.log10(base)) > 300:
        raise InputError("logspace() takes exponents, as in NumPy: logspace(-4,4,9) runs from 1e-4 to 1e4.")
    return ChoiceSweep(list=[float(Decimal(str(base)) ** exponent) for exponent in exponents])


def _points(name: str, start: Any, stop: Any, num: Any, endpoint: Any) -> list[Decimal]:
    if not (_is_number(start) and _is_number(stop) and isinstance(endpoint, bool)):
        raise InputError(f"write {name}(START,STOP,COUNT), with finite numbers.")
    if not _is_number(num) or num != int(num) or not 1 <= num <= _MOST:
        raise InputError(f"the third number of {name}() is how many values, from 1 to {_MOST:,}, not {num!r}.")
    first, last, steps = Decimal(str(start)), Decimal(str(stop)), max(int(num) - endpoint, 1)
    return [first + (last - first) * index / steps for index in range(int(num))]


def _is_number(value: Any) -> bool:
    return type(value) in (int, float) and abs(value) < 1e308
