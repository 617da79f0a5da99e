"""The code that runs in a worker process. With cluster=serial, the driver's process runs it."""
