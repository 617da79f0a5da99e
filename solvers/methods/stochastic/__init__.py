"""Methods that update a random block of rows at a time."""
