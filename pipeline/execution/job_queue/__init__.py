"""Workers in the jobs of Slurm or another batch system, as many as the waiting runs can use."""

from .cluster import job_queue

__all__ = ["job_queue"]
