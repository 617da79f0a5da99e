"""How a mistake in a model is refused."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

import numpy as np

from ..runtime.errors import ParameterError

_LONGEST = 160


class ModelError(ValueError):
    """A formula that cannot be solved as it is written. The message begins with the term at fault."""

    def __init__(self, term: str, cause: str) -> None:
        super().__init__(term, cause)
        self.term, self.cause = term, cause

    def __str__(self) -> str:
        return f"{self.term}: {self.cause}"


@contextmanager
def naming(term: str) -> Iterator[None]:
    """A function's or an operator's refusal becomes one of this term."""
    try:
        yield
    except ParameterError as error:
        raise ModelError(term, str(error)) from None


def shown(value: Any, *, is_factor: bool = False) -> str:
    """A part of a formula, as messages and a printed model show it."""
    if isinstance(text := getattr(type(value), "is_sum", None) and value.text, str):
        return f"({text})" if is_factor and value.is_sum else text
    if isinstance(value, int | float | complex | np.number):
        return f"{value:g}"
    if not hasattr(value, "shape"):
        with suppress(ValueError):  # a ragged list, or a list of expressions
            value = np.asarray(value) if np.ndim(value) else value
    if not hasattr(value, "shape") or not (isinstance(value, np.ndarray) or hasattr(value, "nnz")):
        return type(value).__name__
    return f"array{list(value.shape)}" if value.shape else str(value)


def shortened(text: str) -> str:
    """A sum that is built in a loop would otherwise take quadratic time, and fill the screen."""
    return text if len(text) <= _LONGEST else f"{text[: _LONGEST // 2]} ... {text[-_LONGEST // 2 + 5 :]}"
