"""Choose each contender's parameters on some instances, so that it can be judged on others."""

from .record import Choice, choices, roles

__all__ = ["Choice", "choices", "roles"]
