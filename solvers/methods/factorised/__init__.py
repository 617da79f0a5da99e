"""ADMM with an exact step in x, for quadratic and cone programs and for models with sparse entries."""
