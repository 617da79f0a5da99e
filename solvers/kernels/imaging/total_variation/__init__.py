"""PDHG for a separable f plus the total variation of a picture."""
