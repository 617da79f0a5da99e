"""Execute planned runs on a cluster, and store their results."""

from .driver.sweep import execute

__all__ = ["execute"]
