"""What a check finds."""

import sys
from collections.abc import Callable
from dataclasses import dataclass, field
from traceback import walk_tb
from typing import TYPE_CHECKING, Any

from ..runtime.errors import Unsuitable

if TYPE_CHECKING:
    from .convergence import Trajectory

_LIBRARIES = {"saddlebench", "numpy", "scipy", *sys.stdlib_module_names}


@dataclass(frozen=True)
class Fault:
    """One broken promise.

    Attributes
    ----------
    name
        A word for its kind, such as `diverges`, `resuming` or `gradient`.
    message
        What was expected, and what was seen.
    script
        Lines of Python that show it again, if the search made the problem.
    trajectory
        The iterates of a run that did not converge.
    """

    name: str
    message: str
    script: str = ""
    trajectory: "Trajectory | None" = field(default=None, repr=False, compare=False)


def caught(test: Callable[..., Fault | None], *arguments: Any) -> Fault | None:
    """Return the result of a test, or a fault for the exception that it raises. `Unsuitable` is passed on."""
    try:
        return test(*arguments)
    except (Unsuitable, MemoryError):
        raise
    except Exception as error:
        return exception_fault(error)


def exception_fault(error: Exception) -> Fault:
    """Describe an exception, with the last line of the user's code that it passed through."""
    frames = [(frame.f_globals.get("__name__", ""), frame, line) for frame, line in walk_tb(error.__traceback__)]
    own = [each for each in frames if each[0].partition(".")[0] not in _LIBRARIES]
    _, frame, line = (own or frames)[-1]
    return Fault("exception", f"{type(error).__name__}: {error} ({frame.f_code.co_filename}, line {line})")
