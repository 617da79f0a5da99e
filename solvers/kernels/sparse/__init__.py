"""PDHG and Halpern's iteration for a sparse A and separable f and g."""
