"""Passing a headset on as an LSL stream, for a model on another computer."""

import contextlib
import threading
from queue import Empty

import numpy as np

from eeglab_desktop.acquisition.reader import Reader


class Relay:
    """Publishes a reader's signal as an LSL stream.

    EEG goes out in microvolts, with the times that the reader gave it.
    """

    def __init__(self, reader: Reader, name: str) -> None:
        import pylsl

        channels, rate_hz = reader.info.channels, reader.tally.rate_hz
        info = pylsl.StreamInfo(name, "EEG", len(channels), rate_hz, "float32", f"eeglab-desktop relay {name}")
        info.set_channel_labels([channel.name for channel in channels])
        info.set_channel_types([channel.kind.upper() for channel in channels])
        info.set_channel_units(["microvolts" if channel.unit == "uV" else channel.unit for channel in channels])
        info.desc().append_child("acquisition").append_child_value("simulated", str(reader.info.simulated).lower())
        self.n_samples = 0
        self._outlet, self._reader, self._chunks = pylsl.StreamOutlet(info), reader, reader.subscribe()
        self._stopping = threading.Event()
        self._thread = threading.Thread(target=self._run, name="relay", daemon=True)
        self._thread.start()

    def _run(self) -> None:
        while not self._stopping.is_set():
            with contextlib.suppress(Empty):
                if (chunk := self._chunks.get(timeout=0.1)).times is not None and len(chunk.samples):
                    self._outlet.push_chunk(np.ascontiguousarray(chunk.samples, np.float32), chunk.times.tolist())
                    self.n_samples += len(chunk.samples)

    def close(self) -> None:
        """Stop passing chunks on. The reader goes on."""
        self._stopping.set()
        self._thread.join()
        self._reader.unsubscribe(self._chunks)
