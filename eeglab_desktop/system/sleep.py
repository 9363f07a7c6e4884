"""Keeping the computer awake while it records, and noticing when it has slept all the same."""

import contextlib
import threading
import time
from collections.abc import Callable

_SLEPT_S = 5.0


class SleepGuard:
    """A closed lid overrides the request, and on Linux and macOS the one clock stands still meanwhile."""

    def __init__(self, now: Callable[[], float], *, insist: bool) -> None:
        self._now, self._last = now, (time.time(), now())
        self._released = threading.Event()
        if insist:
            threading.Thread(target=self._hold, name="keep awake", daemon=True).start()

    def _hold(self) -> None:
        with contextlib.suppress(Exception):  # a desktop that offers no way is no reason not to record
            from wakepy import keep

            with keep.presenting(on_fail="pass"):
                self._released.wait()

    def slept_s(self) -> float:
        """Since the last call, which must have been a moment ago; zero if it has not slept."""
        (wall_then, then), self._last = self._last, (time.time(), self._now())
        passed_s = max(self._last[0] - wall_then, self._last[1] - then)
        return passed_s if passed_s > _SLEPT_S else 0.0

    def release(self) -> None:
        """Let the computer sleep again."""
        self._released.set()
