"""The Dask preload that configures workers and their nannies. Users' scripts name this module, so it cannot move."""

import asyncio
import copy
import os
import signal
import threading
import time
from contextlib import suppress
from typing import Any

import dask
import psutil
from distributed import Nanny
from distributed.comm import get_address_host, unparse_host_port
from distributed.utils import get_ip

from ..process import defer_garbage_collection, ignore_broken_pipes
from .signals import SHUTDOWN_SECONDS

WORKER_CONFIG: dict[str, Any] = {
    # Dask holds none of our data, so pausing or spilling would free nothing.
    "distributed.worker.memory.target": False,
    "distributed.worker.memory.spill": False,
    "distributed.worker.memory.pause": False,
    # These take the GIL from the run that is being timed.
    "distributed.worker.profile.enabled": False,
    "distributed.admin.tick.interval": "1s",
    "distributed.admin.system-monitor.interval": "5s",
    "distributed.admin.system-monitor.gil.enabled": False,
    "distributed.worker.http.routes": [],
}
# LSF announces the end of a job's time with SIGUSR2.
_STOP_SIGNALS = [getattr(signal, name) for name in ("SIGTERM", "SIGUSR2") if hasattr(signal, name)]


def dask_setup(server: Any) -> None:
    if isinstance(server, Nanny):
        if not (server.worker_kwargs["host"] or server.worker_kwargs["interface"]):
            # The nanny listens on the address that leads to the scheduler. Under TLS its worker would take them all.
            server.worker_kwargs["host"] = unparse_host_port(get_ip(get_address_host(server.scheduler_addr)))
        server.config = copy.deepcopy(server.config)
        dask.config.set(WORKER_CONFIG, config=server.config)
        for number in _STOP_SIGNALS[1:]:
            signal.signal(number, lambda *_: signal.raise_signal(signal.SIGTERM))
    else:
        defer_garbage_collection()
        ignore_broken_pipes()
        _checkpoint_on_signals(server.memory_manager.memory_limit)


async def dask_teardown(server: Any) -> None:
    """Stop the worker before its nanny closes. Otherwise the run is reported lost before its checkpoint is saved."""
    if isinstance(server, Nanny) and (pid := server.pid):
        with suppress(ProcessLookupError):
            os.kill(pid, signal.SIGTERM)
        deadline = time.monotonic() + SHUTDOWN_SECONDS
        while server.is_alive() and time.monotonic() < deadline:
            await asyncio.sleep(0.05)


def _checkpoint_on_signals(memory_limit: int | None) -> None:
    def stop() -> None:
        # The nanny also sends SIGTERM when memory runs out. Save no checkpoint then, so that the attempt is counted.
        fraction = dask.config.get("distributed.worker.memory.terminate")
        if memory_limit and fraction and psutil.Process().memory_info().rss > 0.98 * fraction * memory_limit:
            os._exit(1)
        from .worker.batch import shut_down

        shut_down()

    def reset_handlers() -> None:
        for number in _STOP_SIGNALS:
            signal.signal(number, signal.SIG_DFL)

    for number in _STOP_SIGNALS:
        signal.signal(number, lambda *_: threading.Thread(target=stop, daemon=True).start())
    if hasattr(os, "register_at_fork"):
        os.register_at_fork(after_in_child=reset_handlers)
