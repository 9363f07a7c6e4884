"""A command's wait on a live source."""

import contextlib
import math
import signal
import sys
import threading
from collections.abc import Iterator, Sequence

from eeglab_desktop.acquisition.reader import Reader
from eeglab_desktop.cli.output import say
from eeglab_desktop.core.clock import LslClock, ManualClock
from eeglab_desktop.core.errors import UserError
from eeglab_desktop.core.settings import Settings
from eeglab_desktop.core.setups import FurtherStream
from eeglab_desktop.station.station import Station

_POLL_S, _SIMULATED_STEP_S = 0.02, 0.2


class Watch:
    """Waits on a station, passes on what it has to say, and knows when to stop."""

    def __init__(self, station: Station, reader: Reader, interrupted: threading.Event) -> None:
        self.station, self.reader, self.interrupted = station, reader, interrupted
        self.notices: set[str] = set()  # those that have been printed
        self._alarms: set[str] = set()
        self._ready: float | None = None  # when the required streams had come

    def _pause(self, seconds: float) -> bool:
        """Returns true when the user has asked to stop."""
        if isinstance(self.station.clock, ManualClock):
            self.station.advance(_SIMULATED_STEP_S)
            return self.interrupted.is_set()
        return self.interrupted.wait(seconds)

    def until_open(self, wait_s: float) -> None:
        """Wait for the first sample, and fail if none comes within `wait_s`."""
        clock, deadline = self.station.clock, math.inf
        while self.reader.first_arrival is None:
            health = self.reader.health()
            if health.state in ("failed", "ended") or clock.now() > deadline:
                raise UserError(health.message or "No EEG has arrived. Check that the device is sending.")
            if self._pause(_POLL_S):
                raise UserError("Stopped before any EEG had arrived.")
            if health.state != "starting" and deadline == math.inf:
                say("listening")
                deadline = clock.now() + wait_s
        if deadline == math.inf:
            say("listening")

    def until_complete(self, wait_s: float) -> None:
        """Wait for the required streams, and fail if one sends nothing within `wait_s`."""
        deadline = self.station.clock.now() + wait_s
        while missing := self.reader.sensors.missing():
            if self.station.clock.now() > deadline or self._pause(_POLL_S):
                raise UserError(missing)
            self._ready = self.station.clock.now()

    def goes_on(self, seconds: float | None, pause_s: float = _POLL_S) -> bool:
        """Wait a moment and print any news. False once time is up, the stream ends or the user stops it."""
        first = self._ready or self.reader.first_arrival
        end = math.inf if seconds is None or first is None else first + seconds
        if self._pause(max(0.0, min(pause_s, end - self.station.clock.now()))):
            return False
        while self.reader.notices:
            say(notice := self.reader.notices.popleft())
            self.notices.add(notice)
        # An alarm's figures change while it lasts; it is news only once.
        alarms = {"".join(filter(str.isalpha, alarm)): alarm for alarm in self.station.alarms()}
        for key in alarms.keys() - self._alarms:
            say(f"Warning: {alarms[key]}")
        if self._alarms and not alarms:
            say("All is well again.")
        self._alarms = set(alarms)
        return self.station.clock.now() < end and self.reader.health().state != "ended"

    def until_saved(self) -> None:
        """At a terminal, wait while the end of a session is only in memory. Nobody would make room for a script."""
        if self.station.is_holding and sys.stdin and sys.stdin.isatty():
            say("No disk takes the end of the session. Free some space now, or press Ctrl+C to give up its EEG.")
            self.interrupted.clear()
            while self.station.is_holding and not self._pause(_POLL_S):
                pass


@contextlib.contextmanager
def connected(
    source: str,
    *,
    keep_from_start: bool,
    fast: bool = False,
    also: Sequence[FurtherStream] = (),
    pulse_input: str | None = None,
) -> Iterator[Watch]:
    """Ctrl+C and a polite kill end the command in good order. `also` adds to the further streams of the set-up.

    A `pulse_input` takes the place of the set-up's.
    """
    interrupted = threading.Event()
    before = {number: signal.signal(number, lambda *_: interrupted.set()) for number in (signal.SIGINT, signal.SIGTERM)}
    try:
        with contextlib.closing(Station(Settings.load(), ManualClock(LslClock().now()) if fast else None)) as station:
            station.keeps_average = False  # only the window shows it
            setup = station.settings.setup_for(source).with_streams(*also)
            if pulse_input is not None:
                setup = setup.model_copy(update={"pulse_input": pulse_input.strip()})
            reader = station.connect(setup, keep_from_start=keep_from_start)
            yield Watch(station, reader, interrupted)
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)
