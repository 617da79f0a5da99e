"""Hydra config groups: solver, policy, problem, cluster and study."""
