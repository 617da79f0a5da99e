"""Standard streams that outlive their reader, so that `| head` or a closed terminal ends no sweep."""

import errno
import io
import os
import sys
from typing import Any


class _Forgiving(io.FileIO):
    def write(self, content: Any) -> int:
        try:
            return super().write(content)
        except OSError as error:
            # EIO is a terminal that has hung up, and EINVAL is Windows' word for a broken pipe.
            if error.errno not in (errno.EPIPE, errno.EIO, errno.EINVAL):
                raise
        # The descriptor itself, which compiled code and later child processes write to as well.
        with open(os.devnull, "wb") as nowhere:  # noqa: PTH123
            os.dup2(nowhere.fileno(), self.fileno())
        return len(content)


def outlive_reader() -> None:
    """From now on, drop what this process prints after its reader has gone."""
    for name in ("stdout", "stderr"):
        stream = getattr(sys, name)
        if stream is None:
            setattr(sys, name, open(os.devnull, "w"))  # noqa: PTH123, SIM115
        elif stream is getattr(sys, f"__{name}__") and (os.name == "posix" or not stream.isatty()):
            stream.flush()
            raw = _Forgiving(stream.fileno(), "w", closefd=False)
            buffer: Any = raw if isinstance(stream.buffer, io.RawIOBase) else io.BufferedWriter(raw)
            modes = {"line_buffering": stream.line_buffering, "write_through": stream.write_through}
            setattr(sys, name, io.TextIOWrapper(buffer, stream.encoding, stream.errors, **modes))
