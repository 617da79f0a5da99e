"""The errors that the solvers raise on purpose."""

from collections.abc import Iterable
from difflib import get_close_matches


class Unsuitable(ValueError):
    """The method, policy or stopping rule cannot work on this problem. A sweep stores the run as skipped."""


class ParameterError(ValueError):
    """A parameter has a wrong name, type or value."""

    def __init__(self, parameter: str, cause: str) -> None:
        super().__init__(parameter, cause)
        self.parameter = parameter
        self.cause = cause

    def __str__(self) -> str:
        return f"{self.parameter} {self.cause}"


def suggestion(name: object, valid: Iterable[object]) -> str:
    """Return the end of a message about a misspelt name: the nearest valid name, or else all of them."""
    names = [str(each) for each in valid]
    nearest = get_close_matches(str(name), names, n=1)
    return f"did you mean {nearest[0]}?" if nearest else f"choose from {', '.join(names) or 'nothing'}"
