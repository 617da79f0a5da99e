# Workers in batch jobs, submitted while runs are waiting and cancelled as the sweep ends (dask-jobqueue).
name: slurm
scheduler: slurm # or pbs, sge, lsf, oar, moab, htcondor
workers: 8 # at most this many at a time
processes: 1 # workers in one job
memory: 4GB # of one job
walltime: "01:00:00" # of one job, as HH:MM:SS or D-HH:MM:SS; an expired job is replaced, and its run resumes from its checkpoint
queue: null
account: null
interface: null # the network interface between the command and the workers, such as ib0
host: null # the address that the command listens on (a worker takes the one that leads there); null: that of `interface`, else every address
security: true # temporary TLS certificates; without them anyone on the network can run code as you
timeout: null # seconds to wait for a worker whenever there is none; null: for ever
options: {} # other arguments of the dask-jobqueue cluster, such as +cluster.options.log_directory=logs
