"""Regression and classification from samples."""
