"""The recorder: moves the reader's chunks to disk, and shares nothing slow with plots or models."""

import logging
import threading
from pathlib import Path
from queue import SimpleQueue

from eeglab_desktop.acquisition.reader import Reader
from eeglab_desktop.acquisition.tally import Tally
from eeglab_desktop.core.stream import Chunk
from eeglab_desktop.study.journal_writer import JournalWriter
from eeglab_desktop.study.xdf import PartWriter

_WRITE_EVERY_S = 0.4
_WRITES_PER_SYNC = 2


class Recorder:
    """Writes a reader's chunks to one part of a session."""

    def __init__(self, reader: Reader, chunks: SimpleQueue[Chunk], path: Path, journal: JournalWriter) -> None:
        """`chunks` is a subscription to the reader, which may be older than the recorder."""
        self._reader, self._chunks, self._journal = reader, chunks, journal
        self._writer = PartWriter(path, reader.info, reader.setup.delay_s)
        self.tally = Tally(reader.info.rate_hz)
        self._stopping = threading.Event()
        self._thread = threading.Thread(target=self._run, name="recorder", daemon=True)
        self._thread.start()

    @property
    def disk_problem(self) -> OSError | None:
        """What keeps the signal or the journal from being written, if anything."""
        return self._writer.file.problem or self._journal.file.problem

    def rescue_to(self, folder: Path) -> None:
        """Write what the disk refused, of signal and journal, to another folder."""
        self._writer.file.rescue_to(folder)
        self._journal.file.rescue_to(folder)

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
        self._writer.write(chunks, sync=sync)
        events = []
        for chunk in chunks:
            events += [{"event": "gap", "time": start, "end": end} for start, end in self.tally.add(chunk)]
            if chunk.notice:
                events.append({"event": "notice", "time": chunk.arrival, "text": chunk.notice})
        if events or self._journal.file.problem:
            self._journal.write_all(events)

    def stop(self) -> None:
        """Write and sync the last chunks, and close the part."""
        self._reader.unsubscribe(self._chunks)
        self._stopping.set()
        self._thread.join()
        self._write(sync=True)
        self._writer.close()
