# A Dask scheduler that is already running.
name: remote
address: null # such as tcp://HOST:8786 or tls://HOST:8786
scheduler_file: null # instead of the address
workers: null # use at most this many; null: all
timeout: 60 # seconds to wait for the scheduler, and for a worker whenever there is none; null: for ever
tls: # paths of PEM files; null takes Dask's own configuration
  ca_file: null
  cert: null
  key: null
