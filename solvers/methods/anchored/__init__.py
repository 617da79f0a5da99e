"""Halpern's iteration with restarts."""
