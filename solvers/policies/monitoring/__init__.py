"""The policies of Fercoq (2024), which watch or compute the rate of convergence."""
