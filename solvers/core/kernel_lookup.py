"""How `Problem.kernel` reaches the kernels, which stand above it: the package puts their chooser here."""

from collections.abc import Callable
from typing import Any

choose: Callable[[Any, Any], Any]
"""From a problem and a method to a kernel, or None."""
