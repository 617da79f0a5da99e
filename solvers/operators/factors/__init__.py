"""Factorisations of symmetric matrices, and the prediction of what they will cost."""
