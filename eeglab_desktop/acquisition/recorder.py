"""The recorder: moves the reader's chunks to disk, and shares nothing slow with plots or models."""

import logging
import math
import threading
from pathlib import Path
from queue import SimpleQueue

import numpy as np

from eeglab_desktop.acquisition.reader import Reader
from eeglab_desktop.acquisition.tally import Tally
from eeglab_desktop.core.stream import Chunk, Marker
from eeglab_desktop.study.journal_writer import JournalWriter
from eeglab_desktop.study.keeper import Keeper
from eeglab_desktop.study.session import SENSORS_FORMAT
from eeglab_desktop.study.xdf import PartWriter

_WRITE_EVERY_S = 0.4
_WRITES_PER_SYNC = 2


def _is_own_mark(chunk: Chunk) -> bool:
    """Whether it holds only this program's markers, whose stream needs no header that might have been dropped."""
    is_bare = not (len(chunk.samples) or chunk.sensors)
    return is_bare and bool(chunk.markers) and not any(marker.origin for marker in chunk.markers)


class Recorder:
    """Writes a reader's chunks to one part of a session."""

    def __init__(
        self, reader: Reader, chunks: SimpleQueue[Chunk], path: Path, journal: JournalWriter, keeper: Keeper
    ) -> None:
        """`chunks` is a subscription to the reader, which may be older than the recorder."""
        self._reader, self._chunks, self._journal = reader, chunks, journal
        self._writer = PartWriter(path, reader.info, reader.setup.delay_s)
        self._keeper, self._has_sensors = keeper, False
        keeper.guard(self._writer.file)
        self.tally = Tally(reader.info.rate_hz)
        self._started, self._n_missing_at_end = reader.clock.now(), 0
        self._written_until = -math.inf
        self._waiting_marks: list[Chunk] = []
        self._stopping = threading.Event()
        self._thread = threading.Thread(target=self._run, name="recorder", daemon=True)
        self._thread.start()

    @property
    def disk_problem(self) -> OSError | None:
        """What keeps the session from being written anywhere, if anything."""
        return self._keeper.problem

    @property
    def n_stored(self) -> int:
        """The samples that are on a disk."""
        return 0 if self._writer.file.is_lost else self._writer.file.n_samples_stored

    @property
    def stored_until(self) -> float:
        """After `give_up`: the time of the last sample that is on a disk."""
        return self._written_until if self.n_stored else -math.inf

    @property
    def n_missing(self) -> int:
        """The samples that never arrived. After `stop`, that includes a silence at the end."""
        return self.tally.lost + self._n_missing_at_end

    def give_up(self) -> None:
        """After `stop`: drop the samples that no disk has taken, and put all else into the room that was set aside."""
        self._note_if_all_written()
        self._writer.file.drop_waiting()
        self._writer.write(self._waiting_marks)  # a lost journal is rebuilt from them
        self._keeper.use_reserve()

    def write_late(self, marker: Marker) -> None:
        """After `give_up`: add a marker to the part, if that is still there."""
        if not self._writer.file.is_lost:
            self._writer.write([Chunk(np.empty((0, 0)), marker.time, markers=(marker,))], sync=True)

    def _note_if_all_written(self) -> None:
        if not self._writer.file.problem:
            self._written_until, self._waiting_marks = self.tally.last_time, []

    def _run(self) -> None:
        n_writes = 0
        while not self._stopping.wait(_WRITE_EVERY_S):
            n_writes += 1
            try:
                self._write(sync=n_writes % _WRITES_PER_SYNC == 0)
            except Exception as error:  # one bad chunk must not end the recording, nor pass unseen
                logging.getLogger(__name__).exception("A write failed")
                self._reader.notices.append(f"Up to half a second of EEG could not be stored ({error!r}).")

    def _write(self, *, sync: bool) -> None:
        chunks = [self._chunks.get() for _ in range(self._chunks.qsize())]
        if not self._has_sensors and any(chunk.sensors for chunk in chunks):
            self._has_sensors = True  # release 0.2.0 would take their samples for markers
            self._keeper.update_description(format=SENSORS_FORMAT)
        self._note_if_all_written()
        self._waiting_marks += filter(_is_own_mark, chunks)
        self._writer.write(chunks, sync=sync)
        events = []
        for chunk in chunks:
            events += [{"event": "gap", "time": start, "end": end} for start, end in self.tally.add(chunk)]
            if chunk.notice:
                events.append({"event": "notice", "time": chunk.arrival, "text": chunk.notice})
        if events:
            self._journal.write_all(events)
        if sync or self._keeper.problem:
            self._keeper.check()

    def stop(self) -> None:
        """Write and sync the last chunks, and close the part."""
        is_silent = self._reader.health().state == "silent"
        end = self._reader.clock.now() - self._reader.setup.delay_s
        self._reader.unsubscribe(self._chunks)
        self._stopping.set()
        self._thread.join()
        self._write(sync=True)
        self._writer.close()
        last = self._started if self.tally.first_time is None else self.tally.last_time
        if is_silent and end > last:
            self._n_missing_at_end = round((end - last) * self.tally.rate_hz)
            self._journal.write("gap", last, end=end)
