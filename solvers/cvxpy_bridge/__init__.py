"""CVXPY in both directions: its problems for our methods, and our methods as one of its solvers."""
