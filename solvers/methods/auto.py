"""`Auto` stands above the methods, but configs and programs know it as `methods.Auto`."""

from ..auto.auto import Auto as Auto
