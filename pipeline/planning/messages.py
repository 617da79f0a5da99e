"""Wording that several checks share."""

import difflib
import sys
from collections.abc import Iterable


def suggestion(name: str, valid: Iterable[str], *, listing: str | None = None) -> str:
    """The end of a message about an unknown name: the nearest valid one, or else all of them after `listing`."""
    names = sorted(set(valid))
    nearest = difflib.get_close_matches(name.lower(), names, n=1, cutoff=0.6)
    if nearest:
        return f" Did you mean {nearest[0]}?"
    return f" {listing} {', '.join(names)}." if listing and names else ""


def list_hint(key: str, value: object) -> str:
    """For a list where one value is wanted."""
    if not isinstance(value, list) or len(value) < 2:
        return ""
    return f" To sweep, leave out the brackets: {key}={','.join(map(str, value))}."


def notice(text: str) -> None:
    print(f"Note: {text}", file=sys.stderr)
