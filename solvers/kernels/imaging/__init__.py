"""Iterations that sweep once over the rows of a picture."""
