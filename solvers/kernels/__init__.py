"""Whole iterations compiled with Numba, for special kinds of problem. Each reproduces the NumPy iterates."""
