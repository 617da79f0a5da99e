"""What all other folders stand on: compilation and its cache, vector loops, saved state, and checks of arguments."""
