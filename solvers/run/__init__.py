"""One run from its first iteration to its result: the driver, stopping, the trace and checkpoints."""
