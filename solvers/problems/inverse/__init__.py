"""Inverse problems, each written as a model."""
