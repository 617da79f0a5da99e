"""PDHG on an assignment problem, screened."""
