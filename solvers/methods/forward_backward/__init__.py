"""Methods that take a gradient step on a smooth term."""
