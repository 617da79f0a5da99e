"""The driver: the command's own process, which starts the cluster and hands batches of runs to its workers."""
