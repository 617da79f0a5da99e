"""Other libraries as contenders."""
