"""Data terms that are used through their prox."""
