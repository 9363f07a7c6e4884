"""Markers for other equipment: an LSL stream, and a byte to a serial trigger box."""

import threading
import uuid
from collections.abc import Callable
from queue import SimpleQueue

from eeglab_desktop.acquisition.marker_streams import OWN_SOURCE_ID
from eeglab_desktop.core.clock import Clock
from eeglab_desktop.core.errors import UserError
from eeglab_desktop.core.stream import Marker
from eeglab_desktop.study.journal import Event

STREAM_NAME = "eeglab-desktop markers"
_PULSE_S, _SPIN_S = 0.01, 0.002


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
    from serial.tools import list_ports

    return sorted(port.device for port in list_ports.comports())


class TriggerBox:
    """Holds a trial's number on the lines for 10 ms from its onset. A byte cannot be back-dated, so a thread waits
    for the moment, and reports when the byte really left."""

    def __init__(self, port: str, clock: Clock) -> None:
        import serial

        try:
            self._port = serial.Serial(port, 115_200, write_timeout=0.5)
            self._port.write(b"\0")
        except (OSError, ValueError) as error:
            raise UserError(
                f"The trigger box on {port} cannot be opened. Plug it in, or change it under Equipment."
            ) from error
        self.problem = ""
        self._clock = clock
        self._orders: SimpleQueue[tuple[int, float, Callable[[Event], None]] | None] = SimpleQueue()
        self._thread = threading.Thread(target=self._run, name="trigger box", daemon=True)
        self._thread.start()

    def send_at(self, trial: int, onset: float, report: Callable[[Event], None]) -> None:
        """Send the trial's code at `onset`. `report` then gets a journal event, on the box's thread."""
        self._orders.put((trial, onset, report))

    def _run(self) -> None:
        while order := self._orders.get():
            trial, onset, report = order
            code = (trial - 1) % 255 + 1
            self._clock.sleep(max(0.0, onset - self._clock.now() - _SPIN_S))
            while (sent := self._clock.now()) < onset:
                pass
            try:
                self._port.write(bytes([code]))
                self._clock.sleep(_PULSE_S)
                self._port.write(b"\0")
                report(
                    {"event": "trigger", "time": sent, "trial": trial, "code": code, "late_s": round(sent - onset, 5)}
                )
            except OSError:
                self.problem = "The trigger box does not take triggers. Markers are still recorded here."
                report({"event": "notice", "time": sent, "trial": trial, "text": self.problem})

    def close(self) -> None:
        """Send what is waiting, then close the port."""
        self._orders.put(None)
        self._thread.join()
        self._port.close()
