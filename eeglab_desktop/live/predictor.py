"""Predictions on the newest window of a stream."""

import logging
import threading
from collections import deque
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from eeglab_desktop.acquisition.reader import Reader
from eeglab_desktop.calibration.model import BadWindow, Model
from eeglab_desktop.core.stream import Array
from eeglab_desktop.study.journal import Answer

UPDATE_S = 0.25
_SHORTEST_SONG_S = 2.0
_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Prediction:
    """`time` is that of the window's last sample, and `sample` counts the stream's samples up to and including it.

    `value` is this window's, or None with a `reason`. `pooled` joins the good windows since the song began, which is
    what validation scored.
    """

    time: float
    sample: int
    value: Answer | None
    pooled: Answer | None
    reason: str = ""


class LivePredictor:
    """`start` runs `update` on a thread, skipping updates when the model is slow; a simulation may call it itself."""

    def __init__(self, model: Model, reader: Reader) -> None:
        self.model, self._reader = model, reader
        self._columns = model.columns_in(replace(reader.info, rate_hz=reader.tally.rate_hz))
        self.predictions: deque[Prediction] = deque(maxlen=20_000)
        self.n_valid = 0
        self.filled = 0.0
        self._stopping = threading.Event()
        self._thread: threading.Thread | None = None
        self._span = (-np.inf, np.inf)
        self._pooled_from = -np.inf
        self._total: Array | None = None
        self._n_pooled = self._last_sample = 0
        self._has_ended = False

    def follow_song(self, onset: float, end: float | None) -> None:
        """From now on, predict only within this song, less its first seconds as in calibration. Never waits."""
        self._span = (onset + self.model.lead_in_s, np.inf if end is None else end)

    def update(self) -> Prediction | None:
        """The newest window's prediction, or None while there is nothing new to say."""
        prediction = self._predict()
        if prediction:
            self.predictions.append(prediction)
            self.n_valid += prediction.value is not None
        return prediction

    def _predict(self) -> Prediction | None:
        reader, (start, end) = self._reader, self._span
        if start != self._pooled_from:
            self._pooled_from, self._total, self._n_pooled, self._has_ended = start, None, 0, False
        if self._has_ended:
            return None
        if reader.health().state == "silent":
            return Prediction(reader.clock.now(), reader.ring.n_written, None, self._pooled(), "no EEG is arriving")
        rate_hz = reader.tally.rate_hz
        n_rows = round(self.model.window_s * rate_hz)
        newest = reader.ring.latest(n_rows + (round(2 * rate_hz) if end < np.inf else 0))
        first, last = (int(row) for row in np.searchsorted(newest.times, [start, end]))
        rows = slice(max(first, last - n_rows), last)
        self.filled, self._has_ended = (rows.stop - rows.start) / n_rows, last < len(newest.times)
        sample = newest.stop - (len(newest.times) - last)
        # A song that is shorter than the window is used whole, as in calibration.
        is_ready = self.filled >= 1 or (self._has_ended and last - first >= _SHORTEST_SONG_S * rate_hz)
        if not is_ready or sample == self._last_sample:
            return None
        self._last_sample, time = sample, float(newest.times[last - 1])
        try:
            outputs = self.model.outputs(newest.samples[rows, self._columns].T, newest.times[rows], rate_hz)
        except BadWindow as reason:
            return Prediction(time, sample, None, self._pooled(), str(reason))
        self._total = outputs if self._total is None else self._total + outputs
        self._n_pooled += 1
        return Prediction(time, sample, self.model.target.value(outputs), self._pooled())

    def _pooled(self) -> Answer | None:
        return None if self._total is None else self.model.target.value(self._total / self._n_pooled)

    def start(self) -> None:
        self._thread = threading.Thread(target=self._run, name="predictor", daemon=True)
        self._thread.start()

    def _run(self) -> None:
        while not self._stopping.wait(UPDATE_S - self._reader.clock.now() % UPDATE_S):
            try:
                self.update()
            except Exception as error:
                _log.exception("The model failed")
                self.predictions.append(
                    Prediction(self._reader.clock.now(), 0, None, None, f"the model failed: {error}")
                )

    def stop(self) -> None:
        self._stopping.set()
        if self._thread:
            self._thread.join()


def model_warnings(result: dict[str, Any], participant: str | None, simulated: bool) -> list[str]:
    """What whoever watches the predictions must know, given the model's calibration result."""
    warnings = []
    if not result["usable"]:
        warnings.append("This model was no better than chance, so its predictions mean nothing.")
    if participant and participant != result["participant"]:
        warnings.append(f"This model was calibrated for {result['participant']}, not for {participant}.")
    if result["simulated"] and not simulated:
        warnings.append("This model was calibrated on simulated data.")
    return warnings
