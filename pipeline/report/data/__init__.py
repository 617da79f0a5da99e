"""Which runs of a study are compared, under which names, and with what statistics."""
