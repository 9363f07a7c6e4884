"""When the system saw a key or a click, however long the window took to get round to it."""

import sys
import time

_WRAP_MS = 2**32  # X11, Wayland and Windows count milliseconds in 32 bits
_OLDEST_S = 30.0


def stamp_age_s(stamp_ms: int, now_ms: float) -> float | None:
    """The age of a stamp that was rounded down to a millisecond. None if it cannot be from the clock of `now_ms`."""
    age_s = ((now_ms - stamp_ms + 1) % _WRAP_MS - 1.5) / 1000
    return max(0.0, age_s) if stamp_ms and age_s < _OLDEST_S else None


class InputTimes:
    """Tells the age of input events. On Windows it runs a listener until `close`."""

    def __init__(self) -> None:
        if sys.platform == "win32":
            from eeglab_desktop.system.input_times_windows import RawInputListener

            self._listener = RawInputListener()

    def age(self, stamp_ms: int, virtual_key: int, *, is_down: bool) -> tuple[float, str]:
        """How many seconds ago the event with this timestamp happened, and the name of what told that."""
        if sys.platform == "win32":
            return self._listener.age(stamp_ms, virtual_key, is_down=is_down)
        age_s = stamp_age_s(stamp_ms, 1000 * time.monotonic())  # the clock of a local X server, Wayland and macOS
        return (0.0, "window") if age_s is None else (age_s, "system")

    def close(self) -> None:
        """Stop listening."""
        if sys.platform == "win32":
            self._listener.close()
