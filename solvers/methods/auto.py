"""Re-export `Auto`, which chooses among the methods, under its released name `methods.Auto`."""

from ..auto.auto import Auto as Auto
