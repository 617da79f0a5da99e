"""Methods that take a gradient step on a smooth term (Fercoq 2024)."""
