"""The sweep of a separable f plus total variation."""
