"""Execute the runs of one command that are not yet stored, and rebuild the study from the run stores."""

import os
import socket
import threading
import time
from collections.abc import Mapping, Sequence
from contextlib import AbstractContextManager, nullcontext, suppress
from typing import Any

from ....storage.errors import StoreError
from ....storage.formats.checkpoint import remove_checkpoint
from ....storage.formats.reference import save_reference
from ....storage.formats.run_store import renew_run
from ....storage.locations import Location, locate
from ....storage.locations import retries as patience
from ....storage.studies.catalogue import rebuild_study, record_sweep
from ...spec import Execution, InputError, RunSpec, Tally, as_input_error
from ...user_files import read_reference
from ..protocol import ClusterError, Context
from ..records import versions
from ..settings import Cluster, cluster_from, fault_tolerance_from
from ..signals import Signals
from ..worker import shipped_modules
from .dispatch import Dispatcher
from .pending import PendingRuns
from .pool import Pool
from .progress import Progress, say

_REFRESH_SECONDS = 60.0
_DAMAGED_SHOWN = 10


def execute(
    specs: Sequence[RunSpec],
    settings: Execution,
    *,
    sweep_record: dict,
    client: Any = None,
    files: Mapping[str, bytes] | None = None,
) -> Tally:
    """Do the runs that `settings.out` lacks, and bring its study up to date. `files` are stored with the record.

    Raises InputError for what is wrong before anything ran, and StoreError when `out` fails later.
    """
    tolerance, cluster = fault_tolerance_from(settings.run), cluster_from(settings.cluster, client is not None)
    with as_input_error(StoreError):
        location = locate(settings.out, settings.storage_options)
        location.patience = tolerance.store_patience
        pending = PendingRuns(specs, location, settings.rerun)
        if pending.jobs and not settings.dry_run:
            location.check_writable()
    for name in pending.damaged[:_DAMAGED_SHOWN]:
        say(f"{name} is damaged; the sweep that it belongs to does that run again.")
    if tolerance.debug:
        from .debugging import debug

        debug(specs, location, tolerance.debug)
        return Tally(len(specs), pending.already_stored, 0, 0)
    if settings.dry_run:
        print(f"{pending.table()}\n{pending.headline()}")
        return Tally(len(specs), pending.already_stored, 0, 0)

    say(pending.headline())
    code = shipped_modules.collect([job.spec for job in pending.jobs])
    context = Context(
        location, pending.requested, tolerance, settings.fail_fast, code, (socket.gethostname(), os.getpid())
    )
    packages = versions() | versions(("hydra-core", "dask", "xarray", "zarr"))
    sweep = _Sweep(pending, context, {**sweep_record, "versions": packages}, files or {})
    stopped_by = sweep.run(cluster, client)
    return Tally(len(specs), pending.already_stored, sweep.progress.completed, sweep.progress.failed, stopped_by)


class _Sweep:
    def __init__(
        self, pending: PendingRuns, context: Context, record: Mapping[str, Any], files: Mapping[str, bytes]
    ) -> None:
        self._pending, self._context, self._record, self._files = pending, context, record, files
        self._location = context.location
        self._has_begun = False
        self._refresher = _Refresher(self._location)
        self.progress = Progress(len(pending.jobs))

    def run(self, cluster: Cluster, client: Any) -> str | None:
        """Execute the pending runs. Return what stopped the sweep early, or None if nothing did."""
        stopped_by = None
        with Signals(self._context.requested) as signals:
            try:
                if self._pending.jobs:
                    self._dispatch(cluster, client, signals)
                else:
                    self._begin()
            except KeyboardInterrupt:
                stopped_by = "SIGINT"
            except ClusterError as error:
                if not self._has_begun:
                    raise InputError(self._location.redact(str(error))) from None
                say(self._location.redact(str(error)))
                stopped_by = "cluster"
            except StoreError:
                with suppress(StoreError):
                    self._finish()
                raise
            self._finish()
        return signals.received or ((stopped_by or "fail_fast") if self.progress.remaining else None)

    def _dispatch(self, cluster: Cluster, client: Any, signals: Signals) -> None:
        # Connecting to a scheduler may take a minute, and starts nothing that would have to be stopped.
        signals.is_graceful = cluster.name != "remote"
        with self.progress, self._pool(cluster, client) as pool:
            signals.is_graceful = True
            while not (signals.received or pool.is_ready()):
                pass
            if not signals.received:
                self._begin()
                try:
                    Dispatcher(self._context, self._pending.jobs, pool, self.progress, signals).run(
                        self._refresher.tick
                    )
                except BaseException:
                    pool.stop()
                    raise

    def _pool(self, cluster: Cluster, client: Any) -> AbstractContextManager[Pool]:
        if client is None and cluster.name == "serial":
            return nullcontext(Pool(self._context))
        from .clusters import dask_pool

        return dask_pool(cluster, client, self._context, [job.spec for job in self._pending.jobs], self.progress.say)

    def _begin(self) -> None:
        self._has_begun = True
        for key, content in self._files.items():
            self._location.write(key, content)
        record_sweep(self._location, self._record)
        for name, file in self._pending.given_references.items():
            save_reference(self._location, str(name), read_reference(file))
        for run, changes in self._pending.renewals:
            # The new time is just before this sweep's, so that rerun=true does not mistake the store for its own.
            renew_run(self._location, run, self._pending.requested - 1e-4, **changes)
        for run in self._pending.obsolete_checkpoints:
            remove_checkpoint(self._location, run)

    def _finish(self) -> None:
        self._refresher.wait()
        began = time.monotonic()
        # A network file system may list what another machine wrote only after a while.
        while self._has_begun and (unseen := self.progress.stored.difference(rebuild_study(self._location))):
            if (waited := time.monotonic() - began) >= self._location.patience:
                raise StoreError(
                    f"The workers stored {len(unseen)} runs that are not in {self._location.name('runs')}. They were "
                    "deleted, or the workers see another folder by that name. Run the command again."
                )
            patience.pause(waited)


class _Refresher:
    """Keeps study.zarr nearly current during a long sweep, in at most a twentieth of the driver's time."""

    def __init__(self, location: Location) -> None:
        self._location = location
        self._due = time.monotonic() + _REFRESH_SECONDS
        self._thread: threading.Thread | None = None

    def tick(self) -> None:
        if time.monotonic() > self._due:
            self._due = float("inf")
            self._thread = threading.Thread(target=self._refresh, name="saddlebench-study", daemon=True)
            self._thread.start()

    def wait(self) -> None:
        if self._thread:
            self._thread.join()

    def _refresh(self) -> None:
        start = time.monotonic()
        # The last rebuild reports a store that keeps failing.
        with suppress(StoreError):
            rebuild_study(self._location, attempts=1)
        self._due = time.monotonic() + max(_REFRESH_SECONDS, 20 * (time.monotonic() - start))
