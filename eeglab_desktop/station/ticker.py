"""The station's thread."""

import logging
import threading
from collections.abc import Callable

_TICK_S, _IDLE_TICK_S = 0.01, 0.25
_log = logging.getLogger(__name__)


class Ticker:
    """Calls `tick` often while `is_hurried`, and seldom otherwise. A fault goes to `on_fault`, and ends nothing."""

    def __init__(
        self, tick: Callable[[], None], is_hurried: Callable[[], bool], on_fault: Callable[[Exception], None]
    ) -> None:
        self._tick, self._is_hurried, self._on_fault = tick, is_hurried, on_fault
        self._closing, self._woken = False, threading.Event()
        self._thread = threading.Thread(target=self._run, name="station", daemon=True)
        self._thread.start()

    def _run(self) -> None:
        while not self._closing:
            self._woken.wait(_TICK_S if self._is_hurried() else _IDLE_TICK_S)
            self._woken.clear()
            try:
                self._tick()
            except Exception as error:  # the recording must outlive a fault in the protocol
                _log.exception("The session hit an unexpected error")
                self._on_fault(error)

    def wake(self) -> None:
        """Tick at once."""
        self._woken.set()

    def stop(self) -> None:
        """Wait for the last tick."""
        self._closing = True
        self._woken.set()
        self._thread.join()
