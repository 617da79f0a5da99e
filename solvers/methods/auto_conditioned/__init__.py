"""The four methods of Lan and Li, which need no constant of the problem."""
