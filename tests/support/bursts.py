"""A headset on a bad radio link, played through the real reader and recorder on a manual clock."""

from collections import deque
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pyxdf

from eeglab_desktop.acquisition.reader import Reader
from eeglab_desktop.core.clock import ManualClock
from eeglab_desktop.core.setups import DeviceSetup
from eeglab_desktop.core.stream import Chunk
from eeglab_desktop.station.recording import SessionRecording
from eeglab_desktop.study.study import Study
from tests.support.studies import MUSE


class ScriptedSource:
    def __init__(self, chunks, clock, info):
        self.chunks, self._clock, self._info = deque(chunks), clock, info

    def open(self):
        return self._info

    def read(self, timeout_s):
        wait_s = self.chunks[0].arrival - self._clock.now() if self.chunks else np.inf
        self._clock.sleep(max(0, min(wait_s, timeout_s)))
        return self.chunks.popleft() if wait_s <= timeout_s else None

    def close(self):
        pass


def scripted_reader(chunks, info=MUSE):
    clock = ManualClock()
    return Reader(ScriptedSource(chunks, clock, info), clock, DeviceSetup(source="scripted"))


def play_through(folder, seed, seconds=3600, true_rate_hz=256, sample_loss=0.0, burst_loss=0.0):
    """Bursts of 12, each late by an exponential 30 ms, with 100 ppm of drift and a 5 s dropout half way."""
    rng = np.random.default_rng(seed)
    truth = (1 + np.arange(seconds * true_rate_hz // 12 * 12) / true_rate_hz * (1 + 1e-4)).reshape(-1, 12)
    arrivals = np.maximum.accumulate(truth[:, -1] + rng.exponential(0.03, len(truth)))
    kept = (rng.random(truth.shape) >= sample_loss) & (rng.random((len(truth), 1)) >= burst_loss)
    kept[(truth[:, 0] > seconds / 2) & (truth[:, 0] < seconds / 2 + 5)] = False
    chunks = [Chunk(np.zeros((n, 4), np.float32), t) for n, t in zip(kept.sum(axis=1), arrivals, strict=True) if n]

    reader = scripted_reader(chunks, replace(MUSE, stamped=False))
    queue = reader.subscribe()
    reader.pump(0.05)
    session = Study.open_or_create(folder).new_session("P01")
    session.describe()
    recording = SessionRecording(session, reader, queue)
    while reader.source.chunks:
        reader.pump(0.05)
    reader.stop()
    recorded, part = recording.close("finished"), session.open_part(1)
    truth = truth[kept]
    return SimpleNamespace(
        truth=truth,
        read_back=part.times,
        live=pyxdf.load_xdf(part.path, select_streams=1)[0][0]["time_stamps"],
        settled=(truth > 31) & ((truth < seconds / 2) | (truth > seconds / 2 + 35)),
        lost=recorded.lost_samples,
        n_dropped=int((~kept).sum()),
        gaps=[event for event in session.events() if event["event"] == "gap"],
        rates_hz=(reader.tally.rate_hz, part.info.rate_hz),
    )
