"""How `Problem.kernel` finds a kernel without importing the kernels, which import the problems in turn."""

from collections.abc import Callable
from typing import Any

choose: Callable[[Any, Any], Any]
"""Maps a problem and a method to a kernel, or to None. The package `solvers` sets it on import."""
