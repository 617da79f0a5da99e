"""The error for a mistake in a model, and the text by which messages quote a formula."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any, NoReturn

import numpy as np

from ..runtime.errors import ParameterError

_LONGEST_TEXT = 160
TO_CVXPY = "for other formulas, write the model in CVXPY and solve from_cvxpy(problem)"


class ModelError(ValueError):
    """A formula that cannot be solved as it is written. The message begins with the term at fault."""

    def __init__(self, term: str, cause: str) -> None:
        super().__init__(term, cause)
        self.term, self.cause = term, cause

    def __str__(self) -> str:
        return f"{self.term}: {self.cause}"


class Formula:
    """An expression, an objective or a constraint. Messages quote its `text`, as a factor in brackets if `is_sum`."""

    # pandas then leaves `series - x` and the like to this class.
    __pandas_priority__ = 5000
    text: Any
    is_sum: Any = True

    def __lt__(self, other: Any) -> NoReturn:
        raise ModelError(f"{self} < {shown(other)}", "a strict bound has no minimiser; write <=")

    def __gt__(self, other: Any) -> NoReturn:
        raise ModelError(f"{self} > {shown(other)}", "a strict bound has no minimiser; write >=")


@contextmanager
def naming(term: str) -> Iterator[None]:
    """Turn an error about an argument or an inner formula into a `ModelError` that names this term."""
    try:
        yield
    except ParameterError as error:
        raise ModelError(term, str(error)) from None
    except ModelError as error:
        raise ModelError(term, error.cause) from None


def shown(value: Any, *, is_factor: bool = False) -> str:
    """Return the text of a formula, a number or an array, for messages and for a printed model."""
    if isinstance(value, Formula):
        return f"({value.text})" if is_factor and value.is_sum else value.text
    if isinstance(value, int | float | complex | np.number):
        return f"{value:g}"
    if not hasattr(value, "shape"):
        with suppress(ValueError):  # a ragged list, or a list of expressions
            value = np.asarray(value) if np.ndim(value) else value
    if not hasattr(value, "shape") or not (isinstance(value, np.ndarray) or hasattr(value, "nnz")):
        return type(value).__name__
    return f"array{list(value.shape)}" if value.shape else str(value)


def shortened(text: str) -> str:
    """Drop the middle of a long text. A sum that is built in a loop would otherwise take quadratic time."""
    half = _LONGEST_TEXT // 2
    return text if len(text) <= _LONGEST_TEXT else f"{text[:half]} ... {text[5 - half :]}"
