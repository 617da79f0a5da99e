"""Carry out planned runs on a cluster, and store them."""

from .driver.sweep import execute

__all__ = ["execute"]
