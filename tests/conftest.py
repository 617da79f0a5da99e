import compileall
import gc
import json
import os
from collections import Counter
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

os.environ["AWS_EC2_METADATA_DISABLED"] = "true"

settings.register_profile(
    "seeded", derandomize=True, max_examples=25, deadline=None, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")

_SLOW_FOR_THEIR_COUNT = {
    *("test_kill", "test_local", "test_remote", "test_slurm", "test_command", "test_from_idea_to_paper"),
    *("test_sharing", "test_browser", "test_real_sweeps", "test_page", "test_patience", "test_print", "test_tutorial"),
}


def pytest_configure(config):
    # Collecting as often as Python does by default costs seconds of each import and compilation.
    gc.set_threshold(50_000)
    config.option.loadscopereorder = False
    if not hasattr(config, "workerinput"):
        # As an ordinary install does. Where Python may not write bytecode, each process would compile the package.
        for folder in ("pipeline", "solvers", "storage"):
            compileall.compile_dir(config.rootpath / folder, quiet=2)


def pytest_collection_modifyitems(config, items):
    """Leave the quick files to the end, so that xdist's workers finish together."""
    if hasattr(config, "workerinput"):
        counts = Counter(item.path for item in items)
        items.sort(key=lambda item: (-counts[item.path] - 30 * (item.path.stem in _SLOW_FOR_THEIR_COUNT), item.path))


@pytest.fixture(scope="session")
def data_dir():
    """The public data sets, which are not part of the project."""
    default = Path(__file__).resolve().parents[2] / "shared" / "data"
    folder = Path(os.environ.get("SADDLEBENCH_DATA", default))
    if not folder.is_dir():
        pytest.skip("the public data sets are absent; set SADDLEBENCH_DATA to their folder")
    return folder


@pytest.fixture(scope="module", autouse=True)
def own_garbage():
    """What Dask leaves unclosed must warn in the module that made it, not in a later one that forbids warnings."""
    # What lives now is mostly libraries, and going through them takes a second.
    gc.freeze()
    yield
    gc.collect()


class _Latest:
    """Keeps the last state that a run offered, as it would come back from JSON."""

    saved = None

    def load(self):
        return self.saved

    def due(self):
        return True

    def save(self, saved):
        self.saved = json.loads(json.dumps(saved[0], allow_nan=False)), saved[1]


@pytest.fixture
def checkpoint():
    return _Latest()
