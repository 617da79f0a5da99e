# Worker processes on this machine, started and stopped by the command, on loopback only.
name: local
workers: null # null: one a core
memory_limit: null # for each worker, such as 4GB; null: the workers share the machine's memory
