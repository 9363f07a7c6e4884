"""The one clock on which samples, sound onsets and answers are stamped."""

import time
from typing import Protocol

from eeglab_desktop.core.errors import UserError
from eeglab_desktop.system.advice import library_advice
from eeglab_desktop.system.timers import sharpen_timers


class Clock(Protocol):
    """A source of time in seconds, which tests and simulations can replace."""

    def now(self) -> float:
        """Seconds from an arbitrary start."""

    def sleep(self, seconds: float) -> None:
        """Let this much time pass on the clock."""


class LslClock:
    """LSL's `local_clock`: monotonic seconds from an arbitrary origin."""

    def __init__(self) -> None:
        try:
            from pylsl import local_clock
        except (OSError, RuntimeError) as error:
            cause = str(error).strip().partition("\n")[0]  # the rest is pylsl's own advice
            raise UserError(f"The LSL library could not be loaded ({cause}). {library_advice('pylsl')}") from error
        sharpen_timers()
        self._read = local_clock

    def now(self) -> float:
        return float(self._read())

    def sleep(self, seconds: float) -> None:
        time.sleep(seconds)


class ManualClock:
    """Moves only when slept on, so that a simulated hour takes no longer than its arithmetic."""

    def __init__(self, start: float = 0.0) -> None:
        self._now = start

    def now(self) -> float:
        return self._now

    def sleep(self, seconds: float) -> None:
        self._now += seconds
