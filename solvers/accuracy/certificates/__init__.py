"""Proofs that a problem is infeasible or unbounded. They depend on the problem alone, and on no method.

`rays.py` states the proofs and their tests, as docs/accuracy.md does. `run/certifying.py` supplies the candidates.
"""
