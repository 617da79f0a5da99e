"""From overrides to a list of validated runs. Nothing here writes a file or starts a process."""
