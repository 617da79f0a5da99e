"""Indicators of convex cones. One function holds many cones of a kind, and projects onto all of them at once."""
