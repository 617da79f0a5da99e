"""Whitening makes the columns of a problem orthonormal, which also centres them against an intercept."""
