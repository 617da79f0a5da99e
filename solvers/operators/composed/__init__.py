"""Operators that are built from other operators."""
