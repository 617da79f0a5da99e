"""Convex functions that are used through their gradient: the term h of a problem."""
