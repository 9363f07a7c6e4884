"""Markers for other equipment: an LSL stream, and a byte to a serial trigger box."""

import contextlib
import threading
import uuid
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass
from queue import Empty, SimpleQueue
from typing import Any

from eeglab_desktop.acquisition.marker_streams import OWN_SOURCE_ID
from eeglab_desktop.core.clock import Clock
from eeglab_desktop.core.errors import UserError
from eeglab_desktop.core.stream import Marker
from eeglab_desktop.sources.serial_ports import list_serial_ports
from eeglab_desktop.study.journal import Event

STREAM_NAME = "eeglab-desktop markers"
_PULSE_S, _SHORTEST_REST_S, _SPIN_S = 0.01, 0.008, 0.002
_CHECK_EVERY_S = 0.5
_ROOM_S = 0.035  # for a code and the rest after it, even if the waits run long


class MarkerOutlet:
    """The LSL stream on which other programs can record this one's markers."""

    def __init__(self) -> None:
        import pylsl

        source_id = f"{OWN_SOURCE_ID}-{uuid.uuid4().hex[:8]}"
        self._outlet = pylsl.StreamOutlet(pylsl.StreamInfo(STREAM_NAME, "Markers", 1, 0, "string", source_id))

    def send(self, marker: Marker) -> None:
        """Send a marker, stamped with its own time."""
        self._outlet.push_sample([marker.text.encode(errors="replace").decode()], marker.time)


def serial_ports() -> list[str]:
    """The ports that a trigger box could be on."""
    return [port.device for port in list_serial_ports()]


@dataclass(frozen=True)
class _Order:
    trial: int
    onset: float
    report: Callable[[Event], None]
    code: int
    delay_s: float
    is_wanted: Callable[[], bool]


class TriggerBox:
    """Holds a code on the lines for 10 ms from its onset, and lets them rest for a while before the next.

    A byte cannot be back-dated, so a thread waits for the moment, and reports when the byte really left. Between
    trials it checks that the box is there, and opens one that has come back. `missed` lists trials that lack a code.
    `sent` has the time and the number of the newest codes, for whoever takes them out.
    """

    def __init__(self, port: str, baud: int, clock: Clock) -> None:
        self._name, self._baud, self._clock = port, baud, clock
        self._port: Any = None
        self.problem = ""
        self.missed: list[int] = []
        self.sent: deque[tuple[float, int]] = deque(maxlen=1000)
        self._free_at = -float("inf")
        try:
            self._open()
        except (OSError, ValueError, OverflowError) as error:
            self._let_go()
            raise UserError(
                f"The trigger box on {port} cannot be opened at {baud:,} baud. "
                "Plug it in, or change it under Equipment."
            ) from error
        self._orders: SimpleQueue[_Order | bool] = SimpleQueue()  # True wakes the thread, and False ends it
        self._soon: deque[_Order] = deque()
        self._thread = threading.Thread(target=self._run, name="trigger box", daemon=True)
        self._thread.start()

    def _open(self) -> None:
        import serial

        self._port = serial.Serial(self._name, self._baud, write_timeout=0.5)
        self._port.write(b"\0")
        self.problem = ""

    def _let_go(self) -> None:
        """A port that is held open would make the box come back under another name."""
        port, self._port = self._port, None
        self.problem = f"The trigger box on {self._name} is gone. Plug it in again. Markers are still recorded here."
        if port:
            with contextlib.suppress(OSError):
                port.close()

    def send_at(
        self,
        trial: int,
        onset: float,
        report: Callable[[Event], None],
        code: int | None = None,
        delay_s: float = 0.0,
        is_wanted: Callable[[], bool] = lambda: True,
    ) -> None:
        """Send a code, or else the trial's number, `delay_s` after `onset` if it `is_wanted` then.

        `report` then gets a journal event, on the box's thread.
        """
        self._orders.put(_Order(trial, onset, report, code or (trial - 1) % 255 + 1, delay_s, is_wanted))

    def send_soon(self, trial: int, time: float, report: Callable[[Event], None], code: int) -> None:
        """Send the code of something that happened at `time`, in the first gap that delays no code of `send_at`."""
        self._soon.append(_Order(trial, time, report, code, 0.0, lambda: True))
        self._orders.put(True)

    def _carry_out(self, order: _Order) -> None:
        if order.is_wanted() and (event := self._send(order)):
            order.report(event)

    def _run(self) -> None:
        while True:
            try:
                order = self._orders.get(timeout=_CHECK_EVERY_S)
            except Empty:
                self._check()
                continue
            if isinstance(order, _Order):
                while order.is_wanted() and order.onset + order.delay_s - self._clock.now() > _ROOM_S:
                    self._carry_out(self._soon.popleft()) if self._soon else self._clock.sleep(_SPIN_S)
                self._carry_out(order)
            while self._soon and self._orders.empty():
                self._carry_out(self._soon.popleft())
            if not order:
                return

    def _check(self) -> None:
        try:
            if self._port:
                _ = self._port.in_waiting  # fails once the box is unplugged, and sends nothing
            else:
                self._open()
        except (OSError, ValueError):
            self._let_go()

    def _send(self, order: _Order) -> Event | None:
        trial, onset, code = order.trial, order.onset, order.code
        due = max(onset + order.delay_s, self._free_at)
        if not self._port:
            self._check()
        self._clock.sleep(max(0.0, due - self._clock.now() - _SPIN_S))
        while (sent := self._clock.now()) < due:
            pass
        if not order.is_wanted():
            return None
        if self._write(code):
            self.sent.append((sent, code))
            self._clock.sleep(_PULSE_S)
            self._write(0)
            self._free_at = self._clock.now() + _SHORTEST_REST_S
            return {"event": "trigger", "time": sent, "trial": trial, "code": code, "late_s": round(sent - onset, 5)}
        if trial not in self.missed:
            self.missed.append(trial)
        return {"event": "notice", "time": sent, "trial": trial, "text": self.problem}

    def _write(self, code: int) -> bool:
        try:
            return bool(self._port and self._port.write(bytes([code])))
        except OSError:
            self._let_go()
            return False

    def close(self) -> None:
        """Send what is waiting, then close the port."""
        self._orders.put(False)
        self._thread.join()
        if self._port:
            self._port.close()
