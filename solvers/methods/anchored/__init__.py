"""Halpern's iteration with restarts, and its extensions for linear programs."""
