import runpy
from pathlib import Path

SCRIPT = Path(__file__).resolve().parents[4] / "benchmarks" / "kill.py"


def test_a_sweep_survives_kill_9_of_a_worker_the_driver_the_scheduler_and_everything(tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(SCRIPT.parent)
    played = list(runpy.run_path(str(SCRIPT))["rounds"](range(4), tmp_path))
    assert [victim for _, victim, _ in played] == ["worker", "driver", "scheduler", "everything"]
    assert [outcome for *_, outcome in played if isinstance(outcome, AssertionError)] == []
