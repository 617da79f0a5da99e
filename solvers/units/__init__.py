"""What frees a problem from its units: factors that even out A, the sizes that its data suggest, and `error`."""
