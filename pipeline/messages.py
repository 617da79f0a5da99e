"""Helpers for the wording of errors and notices."""

import difflib
import re
import sys
from collections.abc import Iterable
from typing import Any

HOW_TO_READ = (
    ' To read a file, give your problem a parameter `data` and name the kind of file: `reads = "samples"` in a class, '
    'or `FUNCTION.reads = "samples"` below a function.'
)


def suggestion(name: str, valid: Iterable[str], *, listing: str | None = None) -> str:
    """Return a sentence that suggests the valid name nearest to `name`, or else lists all of them after `listing`."""
    names = sorted(set(valid))
    nearest = difflib.get_close_matches(name.lower(), names, n=1, cutoff=0.6)
    if nearest:
        return f" Did you mean {nearest[0]}?"
    return f" {listing} {', '.join(names)}." if listing and names else ""


def value_hint(key: str, value: object) -> str:
    """Return a sentence of advice if a refused value looks like an attempt to write a sweep, or null."""
    if isinstance(value, list) and len(value) > 1 and not any(isinstance(item, dict | list) for item in value):
        return f" To sweep, write {key}={','.join(map(str, value))} on the command line or in a study."
    if isinstance(value, str) and ("," in value or value.endswith(")")):
        return f" To sweep, write {key}={value} on the command line or in a study."
    return " For no value, write null." if value in ("None", "none", "") else ""


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"


def notice(text: str) -> None:
    print(f"Note: {text}", file=sys.stderr)


def printable(text: str) -> str:
    """Remove control characters, so that text from someone else's study cannot send escape codes to the terminal."""
    return re.sub(r"[\x00-\x1f\x7f-\x9f]+", " ", text).strip()


def label(run: Any) -> str:
    """Describe one row of a study by its hash and its main keys."""
    words = [str(run["run"].item())]
    for key in ("solver", "policy", "problem", "problem.n", "problem.path", "seed"):
        column = key.replace(".", "_")
        value = run[column].item() if column in run else ""
        if value != "" and value == value:
            words.append(f"{key}={value:.15g}" if isinstance(value, float) else f"{key}={value}")
    return " ".join(words)
