"""How accurate a point is: `error`, and the confirmation that a run needs before it says `converged`.

docs/accuracy.md states the formulae in the same symbols. Nothing here depends on how a method scales the problem.
"""
