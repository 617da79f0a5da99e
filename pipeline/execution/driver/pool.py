"""The interface of a pool of workers, and its serial implementation."""

import math

from ..protocol import BatchResult, Context, Job, Lost


class Pool:
    """A pool whose only worker is the driver's own process. `DaskPool` overrides every method."""

    shared_bytes = math.inf
    """The memory that all workers may use together."""

    def __init__(self, context: Context) -> None:
        self.context = context
        self._batch: list[Job] = []

    def is_ready(self) -> bool:
        """Wait briefly, and return whether the sweep can start."""
        return True

    def want(self, workers: int) -> None:
        """Tell the pool how many workers could be kept busy."""

    def workers(self) -> dict[str, float]:
        """Return the memory limit of each usable worker, by address."""
        return {"serial": math.inf}

    def submit(self, worker: str, batch: list[Job]) -> None:
        self._batch = batch

    def finished(self) -> list[tuple[str, BatchResult | Lost]]:
        """Wait briefly, and return each worker that has ended its batch, with the result."""
        from ..worker.batch import run_batch

        return [("serial", run_batch(self.context, self._batch))]

    def post_mortem(self, worker: str) -> str | None:
        """Return why a worker died, if the pool can find that out."""
        return None

    def stop(self) -> None:
        """Ask the workers to abandon their batches."""
        from ..worker.batch import stop

        stop(self.context.requested)
