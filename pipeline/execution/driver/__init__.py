"""The part of a sweep that runs in the process of the command."""
