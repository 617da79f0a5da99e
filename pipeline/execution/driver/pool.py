"""Where batches run."""

import math

from ..protocol import BatchResult, Context, Job, Lost


class Pool:
    """The command's own process as the only worker. Other pools override each method."""

    shared_bytes = math.inf
    """Memory that all workers draw on together."""

    def __init__(self, context: Context) -> None:
        self.context = context
        self._batch: list[Job] = []

    def is_ready(self) -> bool:
        """Wait a moment for the sweep to be able to start."""
        return True

    def want(self, workers: int) -> None:
        """Say how many workers could be kept busy."""

    def workers(self) -> dict[str, float]:
        """The usable workers, and the memory of each."""
        return {"serial": math.inf}

    def submit(self, worker: str, batch: list[Job]) -> None:
        self._batch = batch

    def finished(self) -> list[tuple[str, BatchResult | Lost]]:
        """Wait a moment for workers to end their batches."""
        from ..worker.batch import run_batch

        return [("serial", run_batch(self.context, self._batch))]

    def post_mortem(self, worker: str) -> str | None:
        """What ended a worker, where more can be found out than that it died."""
        return None

    def stop(self) -> None:
        """Ask the workers to leave their batches."""
        from ..worker.batch import stop

        stop(self.context.requested)
