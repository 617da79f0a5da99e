"""ADMM, and the view of a problem as two blocks."""
