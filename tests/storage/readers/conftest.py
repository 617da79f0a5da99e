import warnings

import pytest

from saddlebench.storage.readers import DataError, DataNotice, read
from saddlebench.storage.readers.common import memory


@pytest.fixture
def save(tmp_path):
    """Write text or bytes to a file, and return its path."""

    def write(content, name="data.txt"):
        path = tmp_path / name
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return write


@pytest.fixture
def noticed():
    """Read a file, and return the result with the text of all its notices."""

    def run(kind, path, **options):
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            result = read(kind, path, **options)
        assert all(warning.category is DataNotice for warning in caught)
        return result, "\n".join(str(warning.message) for warning in caught)

    return run


@pytest.fixture
def refusal():
    """Read a file that must be refused, and return what the message says after the file's name."""

    def run(kind, path, **options):
        with pytest.raises(DataError) as raised, warnings.catch_warnings():
            warnings.simplefilter("ignore", DataNotice)
            read(kind, path, **options)
        message = str(raised.value)
        assert message.startswith(str(path))
        assert message.isprintable()
        return message.removeprefix(str(path))

    return run


@pytest.fixture
def free_memory(monkeypatch):
    """Set how many bytes the readers take to be free."""
    return lambda size: monkeypatch.setattr(memory, "available_bytes", lambda: size)
