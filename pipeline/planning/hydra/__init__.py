"""All code that relies on the internals of Hydra 1.3. A new version of Hydra should need changes only here."""
