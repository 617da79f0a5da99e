"""Scaling frees a problem from its units: factors even out A, and the data suggest the sizes of x and y."""
