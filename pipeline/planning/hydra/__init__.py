"""Everything that depends on the internals of Hydra."""
