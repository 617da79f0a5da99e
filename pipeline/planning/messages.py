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


def notice(text: str) -> None:
    print(f"Note: {text}", file=sys.stderr)
