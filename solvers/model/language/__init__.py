"""The language that users write: variables, expressions, terms and constraints."""

from . import numpy_functions  # noqa: F401 (the import registers them for expressions)
