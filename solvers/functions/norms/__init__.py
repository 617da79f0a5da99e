"""Norms, and the indicators of the sets whose conjugates are norms or maxima."""
