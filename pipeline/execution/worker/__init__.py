"""The part of a sweep that runs in a worker process."""
