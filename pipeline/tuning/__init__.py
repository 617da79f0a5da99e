"""Choose each contender's parameters on some instances (the trials), and judge the chosen values on others."""

from .record import Choice, choices, roles

__all__ = ["Choice", "choices", "roles"]
