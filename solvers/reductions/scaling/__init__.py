"""What frees a problem from its units: factors that even out A, and the sizes that its data suggest."""
