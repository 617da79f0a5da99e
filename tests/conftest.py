import gc
import json
import os
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

os.environ["AWS_EC2_METADATA_DISABLED"] = "true"

settings.register_profile(
    "seeded", derandomize=True, max_examples=25, deadline=None, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def data_dir():
    """The public data sets, which are not part of the project."""
    default = Path(__file__).resolve().parents[2] / "shared" / "data"
    folder = Path(os.environ.get("SADDLEBENCH_DATA", default))
    if not folder.is_dir():
        pytest.skip("the public data sets are absent; set SADDLEBENCH_DATA to their folder")
    return folder


@pytest.fixture(scope="module", autouse=True)
def own_garbage(request):
    """What Dask leaves unclosed must warn in the module that made it, not in a later one that forbids warnings."""
    yield
    if "pipeline" in request.path.parts:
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
