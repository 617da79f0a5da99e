"""Wording that several checks share."""

import difflib
import sys
from collections.abc import Iterable

HOW_TO_READ = (
    ' To read a file, give your problem a parameter `data` and name the kind of file: `reads = "samples"` in a class, '
    'or `FUNCTION.reads = "samples"` below a function.'
)


def suggestion(name: str, valid: Iterable[str], *, listing: str | None = None) -> str:
    """The end of a message about an unknown name: the nearest valid one, or else all of them after `listing`."""
    names = sorted(set(valid))
    nearest = difflib.get_close_matches(name.lower(), names, n=1, cutoff=0.6)
    if nearest:
        return f" Did you mean {nearest[0]}?"
    return f" {listing} {', '.join(names)}." if listing and names else ""


def value_hint(key: str, value: object) -> str:
    """The end of a message about a value that may have been meant as a sweep, or as none."""
    if isinstance(value, list) and len(value) > 1 and not any(isinstance(item, dict | list) for item in value):
        return f" To sweep, write {key}={','.join(map(str, value))} on the command line or in a study."
    if isinstance(value, str) and ("," in value or value.endswith(")")):
        return f" To sweep, write {key}={value} on the command line or in a study."
    return " For no value, write null." if value in ("None", "none", "") else ""


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"


def notice(text: str) -> None:
    print(f"Note: {text}", file=sys.stderr)
