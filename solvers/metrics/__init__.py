"""Built-in metrics. A metric is a function `(problem, point) -> float` that a run traces, and on which it can stop."""

from .builtin import averaged, distance, ergodic_error, suboptimality

__all__ = ["averaged", "distance", "ergodic_error", "suboptimality"]
