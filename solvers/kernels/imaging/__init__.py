"""Kernels for problems on a grid, whose iteration passes over memory only once."""
