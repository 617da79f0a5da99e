"""Batches on the workers of a Dask scheduler."""

import math
import pickle
import queue
import time
import uuid
import zlib
from collections.abc import Callable
from contextlib import suppress
from typing import Any

from distributed import Client, Future

from ..spec import InputError
from . import task
from .messages import BatchResult, ClusterError, Context, Job
from .pool import Pool
from .preflight import Preflight

_WAIT_SECONDS = 0.1
_LOOK_SECONDS = 0.5
_SCHEDULER_PATIENCE_SECONDS = 120


def _make_call() -> Callable[[bytes], tuple[bool, Any]]:
    # A nested function travels by value, so the scheduler needs no saddlebench, and a worker without it can say so.
    # It never raises, because Dask logs the arguments of a failed task, and ours hold credentials.
    def call(payload: bytes) -> tuple[bool, Any]:
        import pickle
        import traceback
        import zlib

        try:
            function, arguments = pickle.loads(zlib.decompress(payload))
            return True, pickle.dumps(function(*arguments))
        except BaseException:
            return False, traceback.format_exc()

    return call


_call = _make_call()


class DaskPool(Pool):
    """Each task is tied to one worker and never moved, so no setting of the scheduler changes who is blamed."""

    def __init__(
        self,
        context: Context,
        client: Client,
        say: Callable[[str], None],
        *,
        preflight: Preflight | None = None,
        most_workers: int | None = None,
        patience: float | None = None,
        shared_bytes: float = math.inf,
        scale: Callable[[int, dict[str, bool]], None] | None = None,
    ) -> None:
        super().__init__(context)
        self.shared_bytes = shared_bytes
        self._client, self._say, self._preflight, self._scale = client, say, preflight, scale
        self._most_workers, self._patience = most_workers, patience
        self._present: dict[str, dict[str, Any]] = {}
        self._admitted: set[str] = set()
        self._refused: set[str] = set()
        self._futures: dict[str, Future] = {}
        self._done: queue.SimpleQueue[tuple[str, Future]] = queue.SimpleQueue()
        self._wanted = 0
        self._started = self._said_waiting = False
        self._looked_at = -math.inf
        self._had_worker_at = time.monotonic()

    def is_ready(self) -> bool:
        self.finished()
        self._started = bool(self._admitted) and not self._futures
        return self._started

    def want(self, workers: int) -> None:
        self._wanted = workers

    def workers(self) -> dict[str, float]:
        return {
            address: info["memory_limit"] or math.inf
            for address, info in self._present.items()
            if address in self._admitted and info["status"] == "running"
        }

    def submit(self, worker: str, batch: list[Job]) -> None:
        self._send(worker, pickle.dumps((task.run_batch, (self.context, batch))))

    def finished(self) -> list[tuple[str, BatchResult | str]]:
        answers = self._answers()
        if time.monotonic() - self._looked_at > (_LOOK_SECONDS if self._started else 0) or not all(
            succeeded for _, succeeded, _ in answers
        ):
            answers += self._look_around()
        results = []
        for worker, succeeded, value in answers:
            if worker in self._admitted:
                results.append((worker, value))
            elif worker in self._present and self._preflight:
                self._judge(worker, self._preflight.verdict(worker, self._present[worker], succeeded, value))
        self._admitted &= self._present.keys() | self._futures.keys()
        return results

    def stop(self) -> None:
        self._wanted = 0
        payload = zlib.compress(pickle.dumps((task.stop, (self.context.requested,))))
        # A task would queue behind the batch that it is to stop.
        with suppress(Exception):
            workers = list(self._admitted & self._present.keys())
            if workers and self._client.status == "running":
                self._client.run(_call, payload, workers=workers, on_error="ignore", callback_timeout=2)

    def close(self) -> None:
        for future in self._futures.values():
            future.release()
        if self._preflight:
            self._preflight.close()

    def _send(self, worker: str, pickled: bytes) -> None:
        key = f"saddlebench-{uuid.uuid4().hex}"
        try:
            future = self._client.submit(_call, zlib.compress(pickled, 1), key=key, workers=[worker], pure=False)
        except Exception:
            self._require_scheduler()
            raise
        self._futures[worker] = future
        future.add_done_callback(lambda done: self._done.put((worker, done)))

    def _answers(self) -> list[tuple[str, bool, Any]]:
        done = []
        with suppress(queue.Empty):
            done.append(self._done.get(timeout=_WAIT_SECONDS))
            while True:
                done.append(self._done.get_nowait())
        self._require_scheduler()
        answers = []
        for worker, future in done:
            if self._futures.get(worker) is future:
                answers.append((worker, *self._answer(worker, future)))
                self._futures.pop(worker).release()
        return answers

    def _answer(self, worker: str, future: Future) -> tuple[bool, Any]:
        try:
            if future.status != "finished":
                return False, f"Dask lost the task on worker {worker}."
            succeeded, value = self._fetch(future)
        except Exception as error:
            self._require_scheduler()
            return False, f"Dask lost the task on worker {worker} ({type(error).__name__})."
        return succeeded, pickle.loads(value) if succeeded else value

    def _fetch(self, future: Future) -> tuple[bool, Any]:
        # Future.result would wait for ever if the worker died just now: no other worker may compute the task.
        import asyncio

        async def fetch() -> Any:
            gathering = asyncio.ensure_future(self._client.gather(future, asynchronous=True))
            try:
                while not gathering.done() and future.status == "finished":
                    await asyncio.wait([gathering], timeout=_WAIT_SECONDS)
                return gathering.result()
            finally:
                gathering.cancel()

        return self._client.sync(fetch, callback_timeout=_SCHEDULER_PATIENCE_SECONDS)

    def _require_scheduler(self) -> None:
        if self._client.status != "running":
            raise ClusterError("The connection to the Dask scheduler was lost.")

    def _look_around(self) -> list[tuple[str, bool, Any]]:
        """Notice workers that have come and gone. Returns the lost tasks."""
        self._present = self._client.sync(self._ask_for_workers)
        self._looked_at = now = time.monotonic()
        lost = [worker for worker in self._futures if worker not in self._present]
        for worker in lost:
            self._futures.pop(worker).release()
        for worker in self._present.keys() - self._admitted - self._refused - self._futures.keys():
            in_use = (self._admitted | self._futures.keys()) & self._present.keys()
            if not self._wanted or len(in_use) >= (self._most_workers or math.inf):
                break
            if self._preflight:
                self._send(worker, self._preflight.request(worker))
            else:
                self._admitted.add(worker)
        if self._scale:
            self._scale(self._wanted, {info["name"]: worker in self._futures for worker, info in self._present.items()})

        if self.workers() or self._futures:
            self._had_worker_at, self._said_waiting = now, False
        elif now - self._had_worker_at > (self._patience or math.inf):
            raise ClusterError(
                f"The cluster has had no usable worker for {self._patience:g} seconds (cluster.timeout)."
            )
        elif now - self._had_worker_at > 10 and not self._said_waiting:
            self._said_waiting = True
            self._say("Waiting for a worker.")
        return [(worker, False, f"Worker {worker} left the cluster.") for worker in lost]

    async def _ask_for_workers(self) -> dict[str, dict[str, Any]]:
        import asyncio

        deadline = time.monotonic() + _SCHEDULER_PATIENCE_SECONDS
        self._require_scheduler()
        asking = asyncio.ensure_future(self._client.scheduler.identity(n_workers=-1))
        try:
            while not asking.done() and self._client.status == "running" and time.monotonic() < deadline:
                await asyncio.wait([asking], timeout=_WAIT_SECONDS)
            return asking.result()["workers"]
        except (OSError, RuntimeError, asyncio.InvalidStateError):
            raise ClusterError("The connection to the Dask scheduler was lost.") from None
        finally:
            asking.cancel()

    def _judge(self, worker: str, complaint: str | None) -> None:
        if complaint is None:
            self._admitted.add(worker)
        elif not self._started:
            raise InputError(complaint)
        else:
            self._refused.add(worker)
            self._say(f"{complaint} It is left out.")
