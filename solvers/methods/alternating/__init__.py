"""The variants of ADMM, and the two-block form in which they see a problem."""
