"""Run Dask workers inside the jobs of Slurm or another batch system."""
