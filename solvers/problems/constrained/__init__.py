"""The linearly constrained problems of Lan and Li."""
