"""The policies of Fercoq (2024), which estimate or compute the rate of convergence."""
