"""PDHG, and the methods that change its extrapolation."""
