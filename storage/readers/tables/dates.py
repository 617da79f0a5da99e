"""Convert a table's columns of dates to days since 1970-01-01."""

import re
from dataclasses import replace
from datetime import UTC, datetime, timedelta

import numpy as np

from ..common import fault, is_missing, notice, quoted
from .table import Table

_EPOCH = datetime(1970, 1, 1)
_DAY = timedelta(days=1)
_YEAR_FIRST = re.compile(
    r"(?P<year>\d{4})(?:-(?P<whole_month>\d\d)|(?P<mark>[-/.])(?P<month>\d\d?)(?P=mark)(?P<day>\d\d?)"
    r"(?:(?:T| +)(?P<hour>\d\d?)(?P<rest>:\d\d(?::\d\d(?:[.,]\d+)?)?) ?(?P<zone>Z|UTC|[+-]\d\d(?::?\d\d)?)?)?)",
    re.ASCII,
)
_YEAR_LAST = re.compile(r"(\d\d?)([-/.])(\d\d?)\2(\d{4}|\d\d)(?![\d.])")
_MONTH = r"(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*\.?"
_OTHER_FORMS = re.compile(
    rf"\d{{4}}[-/.]\d\d?[-/.]\d|\d{{8}}T\d|(?:[a-z]+,? )?(?:\d\d?\.?[- ]?)?{_MONTH}[- ,]*\d\d?", re.IGNORECASE
)
_ADVICE = "write dates with the year first, as 2024-01-31 or 2024-01-31 18:30:00"


def holds_dates(table: Table, column: int) -> bool:
    """Return whether at least half of a column's first cells look like dates, even in a form that is refused."""
    cells = [cell for cell in table.texts.get(column, ())[:100] if not is_missing(cell)]
    dates = sum(bool(_YEAR_FIRST.fullmatch(c) or _YEAR_LAST.match(c) or _OTHER_FORMS.match(c)) for c in cells)
    return dates > 0 and 2 * dates >= len(cells)


def with_dates_as_days(table: Table, columns: list[int]) -> Table:
    """Return the table with the dates in these columns replaced by numbers."""
    dated = [column for column in columns if holds_dates(table, column)]
    for column in columns:
        if column not in table.texts:
            _warn_of_integer_dates(table, column)
    if not dated:
        return table
    values = table.values.copy()
    for column in dated:
        values[:, column] = _days(table, column)
        example = f"{quoted(table.texts[column][0])} is {values[0, column]:.10g}"
        notice(f"the dates in {table.describe(column)} became days since 1970-01-01: {example}")
    return replace(table, values=values, texts={k: cells for k, cells in table.texts.items() if k not in dated})


def _days(table: Table, column: int) -> list[float]:
    moments: list[datetime] = []
    for cell, line in zip(table.texts[column], table.lines, strict=True):
        try:
            moments.append(_parse_date(cell))
        except ValueError as error:
            raise fault(f"{table.describe(column)}: {error}", line) from None
        if (moments[-1].tzinfo is None) != (moments[0].tzinfo is None):
            cause = f"only one of {quoted(table.texts[column][0])} and {quoted(cell)} has a time zone"
            raise fault(f"{table.describe(column)}: {cause}; give it for all dates or for none", line)
    epoch = _EPOCH if moments[0].tzinfo is None else _EPOCH.replace(tzinfo=UTC)
    return [(moment - epoch) / _DAY for moment in moments]


def _parse_date(cell: str) -> datetime:
    """Return the date in a cell, or raise ValueError with the reason why it cannot be read."""
    parts = _YEAR_FIRST.fullmatch(cell)
    if parts is None:
        raise ValueError(_date_complaint(cell))
    text = f"{parts['year']}-{parts['whole_month'] or parts['month']:0>2}-{parts['day'] or 1:0>2}"
    if parts["hour"]:
        text += f"T{parts['hour']:0>2}{parts['rest']}{(parts['zone'] or '').replace('UTC', 'Z')}"
    try:
        return datetime.fromisoformat(text)
    except ValueError as error:
        raise ValueError(f"{quoted(cell)} is not a valid date ({error})") from None


def _date_complaint(cell: str) -> str:
    if is_missing(cell) or cell == "NaT":
        return "the date is missing"
    if _YEAR_LAST.match(cell):
        cause = "either the day or the month may be first"
        return f"dates such as {quoted(cell)} are ambiguous, because {cause}; {_ADVICE}"
    return f"cannot read {quoted(cell)} as a date; {_ADVICE}"


def _warn_of_integer_dates(table: Table, column: int) -> None:
    """Warn of integers such as 20240131. They stay numbers, but a fit through them is seldom what the user meant."""
    if not (table.lines and 19000101 <= table.values[0, column] <= 21001231):
        return
    numbers = table.values[:, column]
    months, days = np.divmod(numbers % 10000, 100)
    has_valid_year = (numbers >= 19000101) & (numbers <= 21001231)
    if (has_valid_year & np.isin(months, range(1, 13)) & np.isin(days, range(1, 32))).all():
        notice(
            f"took {table.describe(column)} for plain numbers; if {numbers[0]:.0f} is a date, they jump at the end of "
            "each month, so write dates as 2024-01-31 to have them read as days"
        )
