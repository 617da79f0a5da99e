"""PDHG and Halpern's iteration on an assignment or transport problem, screened."""
