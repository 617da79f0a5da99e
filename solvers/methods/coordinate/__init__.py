"""Methods that update one random coordinate at a time."""
