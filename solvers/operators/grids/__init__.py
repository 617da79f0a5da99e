"""Differences and convolutions on regular grids."""
