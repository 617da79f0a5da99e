import faulthandler
import math
import threading

from saddlebench.pipeline.execution.worker.watchdog import Watchdog, _stack_of


def test_no_timer_is_longer_than_windows_allows(monkeypatch):
    timers = []
    monkeypatch.setattr(faulthandler, "dump_traceback_later", lambda seconds, **_: timers.append(seconds))
    monkeypatch.setattr(faulthandler, "enable", lambda **_: None)
    with Watchdog(in_driver=False) as watchdog:
        for seconds in (1e9, math.inf):
            with watchdog.timeout(seconds, print):
                pass
    assert 86400 < min(timers) <= max(timers) < 2**32 / 1000


def test_python_still_shows_the_stack_of_a_thread():
    assert "test_python_still_shows" in _stack_of(threading.get_ident()), "sys._current_frames has changed"
