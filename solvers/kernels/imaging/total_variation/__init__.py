"""The sweeps of a separable f plus total variation."""
