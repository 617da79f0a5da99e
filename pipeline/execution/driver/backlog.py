"""The queue of waiting jobs, and how it is cut into batches."""

import math
from collections import deque
from collections.abc import Iterable, Sequence

from ..protocol import Job

_BATCH_SECONDS = 0.5
_LARGEST_BATCH = 500
_GROWTH = 4


class Backlog:
    """The waiting jobs. Large runs come first, so that none finishes alone, and runs on one instance stay together."""

    def __init__(self, jobs: Iterable[Job]) -> None:
        self._jobs = deque(sorted(jobs, key=_rank))
        self._batch_size = 1

    def __len__(self) -> int:
        return len(self._jobs)

    def take(self, free_bytes: float, workers: int) -> list[Job]:
        """Remove and return the next batch for a worker with this much memory. It is empty if no job fits."""
        jobs = self._jobs
        # Shrinking batches towards the end let all workers finish together.
        size = min(self._batch_size, math.ceil(len(jobs) / (2 * workers)))
        batch: list[Job] = []
        while jobs and len(batch) < size and jobs[0].spec.memory_bytes <= free_bytes:
            batch.append(jobs.popleft())
            if batch[-1].failed_attempts:
                break
        if not batch:
            while jobs and len(batch) < size and jobs[-1].spec.memory_bytes <= free_bytes:
                batch.append(jobs.pop())
        return batch

    def give_back(self, jobs: Sequence[Job]) -> None:
        """Put unfinished jobs back at the end of the queue that they were taken from."""
        if jobs and self._jobs and jobs[0].spec.memory_bytes < self._jobs[0].spec.memory_bytes // 2:
            self._jobs.extend(reversed(jobs))
        else:
            self._jobs.extendleft(reversed(jobs))

    def learn(self, runs: int, seconds: float) -> None:
        """Adapt the batch size to the speed of the last batch."""
        if runs:
            fitting = int(_BATCH_SECONDS * runs / max(seconds, 1e-6))
            self._batch_size = max(1, min(fitting, _GROWTH * self._batch_size, _LARGEST_BATCH))


def _rank(job: Job) -> tuple[int, str, str, int]:
    return -job.spec.memory_bytes, job.spec.input_digest or "", job.spec.instance, job.order
