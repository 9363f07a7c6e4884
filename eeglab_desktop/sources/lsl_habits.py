"""What muse-lsl and EmotivPRO need beyond any other LSL stream."""

import contextlib
from dataclasses import replace
from itertools import pairwise
from typing import Any

import numpy as np
import pylsl

from eeglab_desktop.core.channels import canonical_name, position
from eeglab_desktop.core.made_up_samples import MUSE_PACKET, zeroed_packets
from eeglab_desktop.core.stream import Array, Chunk, ContactReading, StreamInfo
from eeglab_desktop.sources.lsl_streams import LSL_FAILURES, header_of


def _rows(chunk: Chunk, start: int, stop: int) -> Chunk:
    return Chunk(chunk.samples[start:stop], chunk.arrival, None if chunk.times is None else chunk.times[start:stop])


class ZeroedPackets:
    """Turns muse-lsl's zeros for a lost packet into NaN.

    It pushes one sample at a time, so a read may end within a packet. Rows that end in zeros wait for the next read.
    """

    def __init__(self, info: StreamInfo) -> None:
        self._info = info
        self._before: Array = np.empty((0, len(info.channels)), np.float32)
        self._held: Chunk | None = None
        self._held_marked: list[Chunk] = []  # the same rows, with what is known to be lost so far

    def push(self, chunk: Chunk) -> Chunk:
        """The rows of which it is now known whether they were lost."""
        if held := self._held:
            times = None if held.times is None or chunk.times is None else np.append(held.times, chunk.times)
            chunk = replace(chunk, samples=np.vstack([held.samples, chunk.samples]), times=times)
        seen = np.vstack([self._before, chunk.samples])
        is_lost = zeroed_packets(seen, self._info)[len(self._before) :]
        unsure = ((chunk.samples == 0) & ~is_lost)[:, list(self._info.eeg_columns.values())]
        n_sure = len(unsure) - int(np.logical_and.accumulate(unsure[::-1]).any(axis=1).sum())
        self._before = seen[: len(self._before) + n_sure][-MUSE_PACKET:]
        self._held = _rows(chunk, n_sure, len(unsure)) if n_sure < len(unsure) else None
        marked = replace(chunk, samples=np.where(is_lost, np.float32("nan"), chunk.samples))
        self._held_marked = [_rows(marked, n_sure, len(unsure))]
        return _rows(marked, 0, n_sure)

    def flush(self) -> list[Chunk]:
        """The rows that wait, when no more are coming."""
        held, self._held, self._before = self._held, None, self._before[:0]
        return self._held_marked if held else []


class InterpolatedSamples:
    """Leaves out the samples that Emotiv made up, and counts them as lost. Their triggers are kept."""

    def __init__(self, column: int) -> None:
        self._column = column
        self._lost = 0
        self._triggers: list[tuple[int, str]] = []  # with rows counted from the next real sample

    def split(self, chunk: Chunk) -> list[Chunk]:
        """The real rows as chunks, cut wherever made-up ones were."""
        made_up = chunk.samples[:, self._column] == 1
        if not (made_up.any() or self._lost):
            return [chunk]
        chunks = [replace(chunk, samples=chunk.samples[:0], times=None, lost=0, triggers=())]
        self._skip(chunk.lost)
        edges = [0, *(np.flatnonzero(np.diff(made_up)) + 1).tolist(), len(made_up)] if len(made_up) else []
        for start, stop in pairwise(edges):
            self._triggers += [(row - start, text) for row, text in chunk.triggers if start <= row < stop]
            if made_up[start]:
                self._skip(stop - start)
            else:
                chunks.append(replace(_rows(chunk, start, stop), lost=self._lost, triggers=tuple(self._triggers)))
                self._lost, self._triggers = 0, []
        return chunks

    def _skip(self, n_samples: int) -> None:
        self._lost += n_samples
        self._triggers = [(row - n_samples, text) for row, text in self._triggers]


class EmotivContact:
    """EmotivPRO's second stream, which grades each sensor from 0 (none) to 4 (good)."""

    def __init__(self, resolver: Any, hostname: str) -> None:
        self._resolver, self._hostname = resolver, hostname
        self._inlet: Any = None
        self._uid = ""
        self._next_look = 0.0

    def latest(self, now: float) -> dict[str, Any]:
        """The contact and battery fields of a chunk, when there is a new reading."""
        if now < self._next_look:
            return {}
        self._next_look = now + 0.5
        for stream in self._resolver.results():
            wanted = stream.name() == "EmotivDataStream-Contact-Quality" and stream.hostname() == self._hostname
            if wanted and stream.uid() != self._uid:
                self._inlet, self._uid = pylsl.StreamInlet(stream, max_buflen=10, recover=False), stream.uid()
                break
        with contextlib.suppress(*LSL_FAILURES):
            if self._inlet and (rows := self._inlet.pull_chunk(0.0)[0]):
                labels = [canonical_name(column.label) for column in header_of(self._inlet, 0.0).columns]
                values = dict(zip(labels, rows[-1], strict=True))
                grades = {name: 0 if v >= 4 else 1 if v >= 2 else 2 for name, v in values.items() if position(name)}
                return {"contact": ContactReading("grade", grades), "battery_percent": values.get("BatteryPercent")}
        return {}
