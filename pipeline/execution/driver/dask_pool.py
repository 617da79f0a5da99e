"""Run batches on the workers of a Dask scheduler."""

import asyncio
import math
import pickle
import queue
import time
import uuid
import zlib
from collections import Counter
from collections.abc import Callable
from contextlib import suppress
from typing import TYPE_CHECKING, Any

from distributed import Client, Future

from ...spec import InputError
from ..protocol import BatchResult, ClusterError, Context, Job, Lost, WorkerState
from ..worker.batch import run_batch, stop
from .pool import Pool
from .preflight import Preflight

if TYPE_CHECKING:
    from ..job_queue.autoscaler import Autoscaler

_WAIT_SECONDS = 0.1
_POLL_SECONDS = 0.5
_PAUSE_TIMEOUT_SECONDS = 5.0
_CHECK_ATTEMPTS = 3
_SCHEDULER_TIMEOUT_SECONDS = 600
_SCHEDULER_LOST = "The connection to the Dask scheduler was lost."
_DIED = (
    "The worker died during this run. It may have run out of memory, crashed or hung in compiled code, or been killed; "
    "see the worker's output. Give the workers more memory, or debug with cluster=serial."
)

_Answer = tuple[bool, Any]
"""True and the return value of a function on a worker, or False and its traceback."""


def _make_call() -> Callable[[bytes], tuple[bool, Any]]:
    # A nested function is pickled by value, so the scheduler needs no saddlebench, and a worker without it can reply.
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


def _batch_result(worker: str, answer: _Answer | None) -> BatchResult | Lost:
    if answer is None:
        return Lost(_DIED, f"Worker {worker} was lost.")
    succeeded, value = answer
    return value if succeeded else Lost(f"The worker could not start the run: {value.splitlines()[-1]}", value)


class DaskPool(Pool):
    """A pool of Dask workers. Each task is pinned to one worker, so that we know which batch a dead worker had."""

    def __init__(
        self,
        context: Context,
        client: Client,
        say: Callable[[str], None],
        *,
        preflight: Preflight | None = None,
        max_workers: int | None = None,
        timeout: float | None = None,
        shared_bytes: float = math.inf,
        autoscaler: "Autoscaler | None" = None,
    ) -> None:
        super().__init__(context)
        self.shared_bytes = shared_bytes
        self._client, self._say, self._preflight, self._autoscaler = client, say, preflight, autoscaler
        self._max_workers, self._timeout = max_workers, timeout
        self._connected: dict[str, dict[str, Any]] = {}
        self._admitted: set[str] = set()
        self._refused: set[str] = set()
        self._ending: set[str] = set()
        """Names of the workers whose batch jobs are about to end."""
        self._dead: dict[str, str] = {}
        """The names of the workers that died with a batch, by address."""
        self._deaths_in_check: Counter[str] = Counter()
        self._stalled_since: dict[str, float] = {}
        self._names: dict[str, str] = {}
        """The names of the workers that have a task, by address."""
        self._futures: dict[str, Future] = {}
        self._done: queue.SimpleQueue[tuple[str, Future]] = queue.SimpleQueue()
        self._wanted = 0
        self._rejection = ""
        self._placeholder: Future | None = None
        self._started = self._said_waiting = False
        self._polled_at = -math.inf
        self._had_worker_at = time.monotonic()

    def is_ready(self) -> bool:
        self.finished()
        if self._rejection and not self._futures:
            raise InputError(self._rejection)
        self._started = bool(self._admitted) and not self._futures
        return self._started

    def want(self, workers: int) -> None:
        self._wanted = workers

    def workers(self) -> dict[str, float]:
        return {
            address: info["memory_limit"] or math.inf
            for address, info in self._connected.items()
            if address in self._admitted and info["status"] == "running" and info["name"] not in self._ending
        }

    def submit(self, worker: str, batch: list[Job]) -> None:
        self._send(worker, pickle.dumps((run_batch, (self.context, batch))))

    def finished(self) -> list[tuple[str, BatchResult | Lost]]:
        results: list[tuple[str, BatchResult | Lost]] = []
        for worker, future in self._finished_futures():
            self._handle_answer(worker, self._answer(future), results)
        if time.monotonic() - self._polled_at > (_POLL_SECONDS if self._started else 0):
            self._connected = self._request(self._client.scheduler.identity, n_workers=-1)["workers"]
            for worker in self._futures.keys() - self._connected.keys():
                self._handle_answer(worker, None, results)
            self._recall_from_paused(results)
            self._update_workers()
        return results

    def post_mortem(self, worker: str) -> str | None:
        return self._autoscaler.post_mortem(self._dead[worker]) if self._autoscaler and worker in self._dead else None

    def stop(self) -> None:
        self._wanted = 0
        payload = zlib.compress(pickle.dumps((stop, (self.context.requested,))))
        # A task would queue behind the batch that it is to stop.
        with suppress(Exception):
            workers = list(self._admitted & self._connected.keys())
            if workers and self._client.status == "running":
                self._client.run(_call, payload, workers=workers, on_error="ignore", callback_timeout=2)

    def close(self) -> None:
        self._placeholder = None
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
        self._futures[worker], self._names[worker] = future, self._connected[worker]["name"]
        future.add_done_callback(lambda done: self._done.put((worker, done)))

    def _finished_futures(self) -> list[tuple[str, Future]]:
        done = []
        with suppress(queue.Empty):
            done.append(self._done.get(timeout=_WAIT_SECONDS))
            while True:
                done.append(self._done.get_nowait())
        self._require_scheduler()
        return [(worker, future) for worker, future in done if self._futures.get(worker) is future]

    def _answer(self, future: Future) -> _Answer | None:
        """Fetch the result of a task, or return None if it was lost with its worker."""
        try:
            # Future.result would wait for ever if the worker died just now, since no other may compute the task.
            succeeded, value = self._request(
                self._client.gather, future, asynchronous=True, as_long_as=lambda: future.status == "finished"
            )
        except Exception:
            self._require_scheduler()
            return None
        return succeeded, pickle.loads(value) if succeeded else value

    def _handle_answer(
        self, worker: str, answer: _Answer | None, results: list[tuple[str, BatchResult | Lost]]
    ) -> None:
        self._futures.pop(worker).release()
        name = self._names.pop(worker)
        if answer is None:
            self._polled_at, self._dead[worker] = -math.inf, name
        if worker in self._admitted:
            results.append((worker, _batch_result(worker, answer)))
        elif answer and self._preflight:
            self._admit_or_refuse(worker, self._preflight.verdict(worker, self._connected[worker], *answer))
        else:
            self._deaths_in_check[name] += 1
            if self._deaths_in_check[name] >= _CHECK_ATTEMPTS and not self._admitted:
                raise ClusterError(self.post_mortem(worker) or f"Worker {name} keeps dying. Give it more memory.")

    def _recall_from_paused(self, results: list[tuple[str, BatchResult | Lost]]) -> None:
        """Withdraw the tasks of workers that Dask has paused for lack of memory. They may never be resumed."""
        now, since = time.monotonic(), self._stalled_since
        self._stalled_since = {
            worker: since.get(worker, now)
            for worker, info in self._connected.items()
            if worker in self._futures
            and info["status"] == "paused"
            and not info["metrics"].get("task_counts", {}).get("executing")
        }
        for worker, began in self._stalled_since.items():
            if now - began > _PAUSE_TIMEOUT_SECONDS:
                self._futures.pop(worker).release()
                if worker in self._admitted:
                    results.append((worker, BatchResult()))

    def _state(self, worker: str) -> WorkerState:
        if worker in self._admitted:
            return "busy" if worker in self._futures else "idle"
        return "refused" if worker in self._refused else "checking"

    def _request(
        self, request: Any, *arguments: Any, as_long_as: Callable[[], bool] = lambda: True, **options: Any
    ) -> Any:
        """Send a request on the client's event loop. Dask's blocking calls would keep retrying a lost scheduler."""

        async def ask() -> Any:
            deadline = time.monotonic() + _SCHEDULER_TIMEOUT_SECONDS
            asking = asyncio.ensure_future(request(*arguments, **options))
            try:
                while not asking.done() and as_long_as() and time.monotonic() < deadline:
                    self._require_scheduler()
                    await asyncio.wait([asking], timeout=_WAIT_SECONDS)
                return asking.result()
            except (OSError, RuntimeError, asyncio.InvalidStateError, asyncio.CancelledError):
                raise ClusterError(_SCHEDULER_LOST) from None
            finally:
                asking.cancel()

        return self._client.sync(ask)

    def _require_scheduler(self) -> None:
        if self._client.status != "running":
            raise ClusterError(_SCHEDULER_LOST)

    def _update_workers(self) -> None:
        """Check and admit new workers, scale the batch jobs, and give up on a cluster that stays without workers."""
        self._polled_at = now = time.monotonic()
        self._admitted &= self._connected.keys()
        for worker in self._connected.keys() - self._admitted - self._refused - self._futures.keys():
            in_use = self._admitted | self._futures.keys()
            if not self._wanted or len(in_use) >= (self._max_workers or math.inf):
                break
            if self._connected[worker]["status"] != "running":
                continue
            if self._preflight:
                self._send(worker, self._preflight.request(worker))
            else:
                self._admitted.add(worker)
        if self._autoscaler:
            states = {info["name"]: self._state(worker) for worker, info in self._connected.items()}
            self._ending = self._autoscaler.update(self._wanted, states)

        if not self._connected and not self._autoscaler and not self._placeholder:
            # A cluster that scales by itself starts no worker until it sees a task.
            self._placeholder = self._client.submit(int, key=f"saddlebench-{uuid.uuid4().hex}")
        elif self._connected:
            self._placeholder = None

        is_paused = any(info["status"] == "paused" for info in self._connected.values())
        why = " Dask has paused a worker that is near its memory limit; raise --memory-limit." * is_paused
        if self.workers() or self._futures:
            self._had_worker_at, self._said_waiting = now, False
        elif now - self._had_worker_at > (self._timeout or math.inf):
            raise ClusterError(
                f"The cluster has had no usable worker for {self._timeout:g} seconds (cluster.timeout).{why}"
            )
        elif now - self._had_worker_at > 10 and not self._said_waiting:
            self._said_waiting = True
            self._say(f"Waiting for a worker.{why}")

    def _admit_or_refuse(self, worker: str, rejection: str | None) -> None:
        if rejection is None:
            self._admitted.add(worker)
            return
        self._refused.add(worker)
        if self._started:
            self._say(f"{rejection} It is left out.")
        else:
            self._rejection = rejection
