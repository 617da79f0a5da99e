"""Check every run of a sweep before any of them starts."""
