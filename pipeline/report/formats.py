"""Numbers and counts as text. Nothing here adds a character outside ASCII, so any terminal can show it."""

import math
import re
from collections import Counter
from collections.abc import Iterable
from decimal import ROUND_CEILING, ROUND_FLOOR, Context

import pandas as pd

from ..analysis._labels import listed as listed

ABSENT = "-"


def number(value: float, measure: str = "") -> str:
    """Format a value with three significant digits, or with all its digits if the measure is a count."""
    if not math.isfinite(value):
        return ABSENT if math.isnan(value) else str(value)
    if measure in ("iterations", "matvecs") or 999.5 <= abs(value) < 1e7:
        return f"{value:,.1f}".removesuffix(".0") if abs(value) < 100 else f"{value:,.0f}"
    return f"{value:#.3g}".removesuffix(".") if value else "0"


def error_text(value: float) -> str:
    return f"{value:.1e}" if math.isfinite(value) and value else number(value)


def value_text(value: object) -> str:
    """Format the value of a parameter."""
    if not isinstance(value, float):
        return "null" if value is None else str(value)
    return size_text(value) if math.isnan(value) or (value.is_integer() and abs(value) < 1e9) else f"{value:.4g}"


def size_text(n: float) -> str:
    return ABSENT if math.isnan(n) else f"{n:.0f}"


def case_text(setting: str, n: float) -> str:
    return f"{setting}, " * bool(setting) + f"n = {size_text(n)}"


def median_text(median: float, at_least: float, measure: str) -> str:
    """Format a median cost. If unconverged runs make it infinite, give what they spent as a lower bound."""
    if not math.isinf(median):
        return number(median, measure)
    if math.isinf(at_least):
        return "never"
    return ">" + number(at_least, measure) if at_least > 0 else ABSENT


def median_texts(medians: pd.DataFrame, measure: str) -> list[str]:
    return [median_text(median, bound, measure) for median, bound in medians[["median", "at_least"]].to_numpy()]


def speedup_texts(speedups: pd.DataFrame) -> list[str]:
    return [speedup_text(*bounds) for bounds in speedups[["at_least", "at_most"]].to_numpy()]


def ratio_text(ratio: float) -> str:
    return f"{ratio:,.0f}" if 999.5 <= ratio < 1e7 else f"{ratio:.3g}"


def bound_text(ratio: float, rounding: str) -> str:
    """Format a bound with two digits. `rounding` must point outwards, so that the bound stays true."""
    return ratio_text(float(Context(prec=2, rounding=rounding).create_decimal(f"{ratio:.12g}")))


def speedup_text(at_least: float, at_most: float) -> str:
    if math.isnan(at_least):
        return ABSENT
    if at_least == at_most:
        return ratio_text(at_least)
    if math.isinf(at_most):
        return ">" + bound_text(at_least, ROUND_FLOOR) if at_least > 0 else "?"
    if at_least == 0:
        return "<" + bound_text(at_most, ROUND_CEILING)
    return f"{bound_text(at_least, ROUND_FLOOR)}-{bound_text(at_most, ROUND_CEILING)}"


def interval_text(low: float, high: float, coverage: float) -> str:
    if math.isnan(coverage) or math.isinf(low) or high == 0 or (low == 0 and math.isinf(high)):
        return ""
    return f"{span_text(low, high)} ({math.floor(100 * coverage + 1e-9)}%)"


def span_text(low: float, high: float) -> str:
    if math.isinf(high):
        return f"{ratio_text(low)} or more"
    return f"{ratio_text(low)} to {ratio_text(high)}" if low > 0 else f"{ratio_text(high)} or less"


def exponent_text(exponent: float, low: float, high: float) -> str:
    if math.isnan(exponent):
        return ABSENT
    return f"{exponent:z.2f}" + ("" if math.isnan(low) else f" ({low:z.2f} to {high:z.2f})")


def status_text(statuses: Iterable[str]) -> str:
    counts = sorted(Counter(statuses).items(), key=lambda item: (item[0] != "converged", -item[1]))
    return ", ".join(f"{count:,} {status}" for status, count in counts)


def counted(count: int, noun: str) -> str:
    plural = noun[:-1] + "ies" if noun.endswith("y") and noun[-2] not in "aeiou" else noun + "s"
    return f"{count:,} {noun if count == 1 else plural}"


def printable(text: str) -> str:
    """Replace the control characters that a terminal or a font would act on, line breaks included."""
    return re.sub(r"[\x00-\x1f\x7f-\x9f\ud800-\udfff]", " ", text)


def cost_text(cost: float, measure: str) -> str:
    """Format a cost for a table: blank if the method did not run, and a dash if it did not converge."""
    return "" if math.isnan(cost) else ABSENT if math.isinf(cost) else number(cost, measure)
