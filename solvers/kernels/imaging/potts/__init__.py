"""The sweep of `potts`."""
