"""Other programs' LSL marker streams, recorded beside the EEG."""

import contextlib
import itertools
import threading
from collections.abc import Callable
from typing import Any

from eeglab_desktop.core.event_codes import MarkerTexts
from eeglab_desktop.core.stream import Marker

OWN_SOURCE_ID = "eeglab-desktop"
_MARKER_TYPES = " or ".join(
    f"contains(type,'{word}')" for word in ("arker", "ARKER", "rigger", "Event", "event", "Stim", "stim")
)
_CARRIES_MARKERS = f"nominal_srate=0 or channel_format='string' or {_MARKER_TYPES}"
_MOST_STREAMS, _LONGEST_TEXT = 16, 4000
_MOST_ROUNDS_UNSEEN = 30  # a cut cable closes no connection, but the stream then stops answering


class MarkerStreams:
    """Collects the markers of other programs' LSL streams.

    Each stream gets a thread that waits on it, so one that never sends costs nothing and holds nothing up.

    `counts` says how many markers have come from each stream that is being listened to.
    """

    def __init__(
        self,
        deliver: Callable[[Marker], None],
        warn: Callable[[str], None] = lambda _: None,
        is_sensor: Callable[[Any], bool] = lambda _: False,
    ) -> None:
        """`is_sensor` picks out the streams that are recorded as sensors instead."""
        self.counts: dict[str, int] = {}
        self._open: dict[str, str] = {}  # the names of the streams that are being read, by their uid
        self._rounds_unseen: dict[str, int] = {}
        self._deliver, self._warn, self._is_sensor = deliver, warn, is_sensor
        self._stopping = threading.Event()
        self._watcher = threading.Thread(target=self._watch, name="marker streams", daemon=True)
        self._watcher.start()

    def lost(self) -> set[str]:
        """The names of the streams that were listened to, have gone, and have not come back."""
        known, unseen = set(self.counts), self._rounds_unseen
        return known - {name for uid, name in self._open.copy().items() if unseen.get(uid, 0) < _MOST_ROUNDS_UNSEEN}

    def _watch(self) -> None:
        import pylsl

        resolver = pylsl.ContinuousResolver(pred=_CARRIES_MARKERS, forget_after=2.0)
        listeners: dict[str, threading.Thread] = {}
        while not self._stopping.wait(0.1):
            listeners = {uid: thread for uid, thread in listeners.items() if thread.is_alive()}
            found = resolver.results()
            unseen = set(listeners) - {stream.uid() for stream in found}
            self._rounds_unseen = {uid: self._rounds_unseen.get(uid, 0) + 1 for uid in unseen}
            for stream in itertools.filterfalse(self._is_sensor, found):
                is_new = stream.uid() not in listeners and not stream.source_id().startswith(OWN_SOURCE_ID)
                if is_new and len(listeners) < _MOST_STREAMS:
                    listeners[stream.uid()] = threading.Thread(target=self._listen, args=(stream,), daemon=True)
                    listeners[stream.uid()].start()
                elif is_new:
                    self._warn(
                        f"Only {_MOST_STREAMS} marker streams are recorded, and {stream.name()} is not among them."
                    )
        for thread in listeners.values():
            thread.join()

    def _listen(self, stream: Any) -> None:
        import pylsl

        from eeglab_desktop.sources.lsl_streams import FOREIGN_CLOCK_S, LSL_FAILURES, ClockCorrection

        name, texts = stream.name(), MarkerTexts(stream.nominal_srate())
        with contextlib.suppress(*LSL_FAILURES), contextlib.ExitStack() as closing:
            inlet = pylsl.StreamInlet(stream, recover=False, as_numpy=True)
            inlet.open_stream(timeout=2.0)
            correction = ClockCorrection(inlet)
            self._open[stream.uid()] = name
            closing.callback(self._open.pop, stream.uid())
            self.counts = {name: 0} | self.counts
            last_empty = pylsl.local_clock()  # markers may have waited since then, if the program was held up
            while not self._stopping.is_set():
                asked = pylsl.local_clock()
                samples, stamps = inlet.pull_chunk(0.1, 1)
                last_empty = last_empty if len(stamps) else asked
                for values, stamp in zip(samples, stamps, strict=True):
                    if (text := texts.text_of(values, float(stamp))) is None:
                        continue
                    now, time = pylsl.local_clock(), float(stamp) + correction.seconds()
                    if by_arrival := not last_empty - FOREIGN_CLOCK_S < time < now + FOREIGN_CLOCK_S:
                        time = now
                        self._warn(f"The markers of {name} are not on LSL's clock, and were timed by their arrival.")
                    self._deliver(Marker(time, text[:_LONGEST_TEXT], name, by_arrival=by_arrival))
                    self.counts[name] += 1

    def stop(self) -> None:
        """Stop listening, and wait for the thread that looks for streams."""
        self._stopping.set()
        self._watcher.join()
