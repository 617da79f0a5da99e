"""Turn a command line into a list of validated runs. Nothing here writes a file or starts a process."""
