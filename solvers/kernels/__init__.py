"""Fused Numba steps. Each reproduces the iterates of the NumPy path."""
