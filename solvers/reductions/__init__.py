"""Reductions turn a problem into an easier one, and map its points back."""
