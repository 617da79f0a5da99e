"""Settings of the garbage collector and the standard streams, for the processes that saddlebench itself starts."""

import atexit
import errno
import gc
import io
import os
import sys
from typing import Any

_HIGH_THRESHOLD = 50_000
_saved_thresholds: tuple[int, ...] = ()


def defer_garbage_collection() -> None:
    """Collect rarely until the first run. Scanning the libraries costs a third of a second at start and at exit."""
    global _saved_thresholds
    if not _saved_thresholds:
        _saved_thresholds = gc.get_threshold()
        gc.set_threshold(_HIGH_THRESHOLD)
        atexit.register(_skip_final_collection)


def resume_garbage_collection() -> None:
    """Collect normally again, since a run's garbage may hold large arrays or open files. Older objects are exempt."""
    global _saved_thresholds
    if _saved_thresholds:
        gc.freeze()
        gc.set_threshold(*_saved_thresholds)
        _saved_thresholds = ()


def _skip_final_collection() -> None:
    if _saved_thresholds:
        gc.freeze()


class _DiscardingFile(io.FileIO):
    def write(self, content: Any) -> int:
        try:
            return super().write(content)
        except OSError as error:
            # EIO means a terminal that has hung up, and EINVAL a broken pipe on Windows.
            if error.errno not in (errno.EPIPE, errno.EIO, errno.EINVAL):
                raise
        # Redirect the descriptor itself, because compiled code and child processes write to it too.
        with open(os.devnull, "wb") as nowhere:  # noqa: PTH123
            os.dup2(nowhere.fileno(), self.fileno())
        return len(content)


def ignore_broken_pipes() -> None:
    """Discard output once its reader has gone, so that `| head` or a closed terminal does not end a sweep."""
    for name in ("stdout", "stderr"):
        stream = getattr(sys, name)
        if stream is None:
            setattr(sys, name, open(os.devnull, "w"))  # noqa: PTH123, SIM115
        elif stream is getattr(sys, f"__{name}__") and (os.name == "posix" or not stream.isatty()):
            stream.flush()
            raw = _DiscardingFile(stream.fileno(), "w", closefd=False)
            buffer: Any = raw if isinstance(stream.buffer, io.RawIOBase) else io.BufferedWriter(raw)
            modes = {"line_buffering": stream.line_buffering, "write_through": stream.write_through}
            setattr(sys, name, io.TextIOWrapper(buffer, stream.encoding, stream.errors, **modes))
