"""How our Dask workers differ from Dask's own. Workers and their nannies load this module as a preload."""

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

from ..collector import collect_seldom
from ..streams import outlive_reader
from .signals import LEAVE_GRACE_SECONDS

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
_ENDINGS = [getattr(signal, name) for name in ("SIGTERM", "SIGUSR2") if hasattr(signal, name)]


def dask_setup(server: Any) -> None:
    if isinstance(server, Nanny):
        if not (server.worker_kwargs["host"] or server.worker_kwargs["interface"]):
            # The nanny listens on the address that leads to the scheduler. Under TLS its worker would take them all.
            server.worker_kwargs["host"] = unparse_host_port(get_ip(get_address_host(server.scheduler_addr)))
        server.config = copy.deepcopy(server.config)
        dask.config.set(WORKER_CONFIG, config=server.config)
        for number in _ENDINGS[1:]:
            signal.signal(number, lambda *_: signal.raise_signal(signal.SIGTERM))
    else:
        collect_seldom()
        outlive_reader()
        _leave_in_good_order(server.memory_manager.memory_limit)


async def dask_teardown(server: Any) -> None:
    """A closing nanny would tell the scheduler that the run is lost before its checkpoint is saved."""
    if isinstance(server, Nanny) and (pid := server.pid):
        with suppress(ProcessLookupError):
            os.kill(pid, signal.SIGTERM)
        deadline = time.monotonic() + LEAVE_GRACE_SECONDS
        while server.is_alive() and time.monotonic() < deadline:
            await asyncio.sleep(0.05)


def _leave_in_good_order(memory_limit: int | None) -> None:
    def leave() -> None:
        # The nanny's SIGTERM to a worker that is too large. A checkpoint would make the next attempt a free one.
        fraction = dask.config.get("distributed.worker.memory.terminate")
        if memory_limit and fraction and psutil.Process().memory_info().rss > 0.98 * fraction * memory_limit:
            os._exit(1)
        from .worker.batch import leave

        leave()

    def as_usual() -> None:
        for number in _ENDINGS:
            signal.signal(number, signal.SIG_DFL)

    for number in _ENDINGS:
        signal.signal(number, lambda *_: threading.Thread(target=leave, daemon=True).start())
    if hasattr(os, "register_at_fork"):
        os.register_at_fork(after_in_child=as_usual)
