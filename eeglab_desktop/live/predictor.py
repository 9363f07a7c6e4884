"""Predictions on the newest window of a stream."""

import contextlib
import logging
import threading
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from eeglab_desktop.acquisition.reader import Reader
from eeglab_desktop.calibration.model import BadWindow, Model, RatingModel
from eeglab_desktop.core.errors import UserError
from eeglab_desktop.core.stream import Array
from eeglab_desktop.live.levels import SessionLevels
from eeglab_desktop.live.stored_stream import StoredStream
from eeglab_desktop.study.journal import Answer

UPDATE_S = 0.25
MOST_KEPT = 4000
_SHORTEST_SONG_S, _BETWEEN_PIECES_S = 2.0, 0.003
_SPARE_S = 30.0  # a song's last window may be asked for some time after its end
_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Prediction:
    """`time` is that of the window's last sample, and `sample` counts the stream's samples up to and including it.

    `value` is this window's, or None with a `reason`. `pooled` joins the good windows since the song began, which is
    what validation scored; `song` is when that was. `outputs` are the numbers from which `value` was read.
    """

    time: float
    sample: int
    value: Answer | None
    pooled: Answer | None
    reason: str = ""
    song: float = -np.inf
    outputs: tuple[float, ...] = ()


class LivePredictor:
    """Applies a model to a reader's stream, or to a stored one.

    `start` runs `update` on a thread, skipping updates when the model is slow; a simulation may call it itself.

    The `listeners` get each prediction on that thread.
    """

    def __init__(self, model: Model, reader: Reader | StoredStream) -> None:
        self.model, self._reader = model, reader
        self._columns = model.columns_in(replace(reader.info, rate_hz=reader.tally.rate_hz))
        reader.keep_in_memory(model.window_s + _SPARE_S)
        if (model.window_s + 1) * reader.tally.rate_hz > reader.ring.capacity:
            raise UserError(f"{model.window_s:g} s of so fast a stream do not fit in memory. Lower the device's rate.")
        self.levels = SessionLevels(model, reader.ring, self._columns)
        self.predictions: deque[Prediction] = deque(maxlen=MOST_KEPT)
        self.listeners: list[Callable[[Prediction], None]] = []
        self.n_valid = 0
        self.filled = 0.0
        self._stopping = threading.Event()
        self._thread: threading.Thread | None = None
        self._wanted = self._before = self._song = (-np.inf, np.inf)
        self._silent_until = -np.inf
        self._first_row: int | None = None
        self._total: Array | None = None
        self._n_pooled = self._last_sample = 0
        self._has_ended = False

    def follow_song(self, onset: float, end: float | None) -> None:
        """From now on, predict only within this song, less its first seconds as in calibration. Never waits."""
        if onset != self._wanted[0]:
            self._before = self._wanted
        self._wanted = (onset, np.inf if end is None else end)

    def leave_out_until(self, time: float) -> None:
        """The song was not sounding, so no window may reach back beyond this."""
        self._silent_until = time

    def update(self) -> Prediction | None:
        """The newest window's prediction, or None while there is nothing new to say."""
        if prediction := self._predict():
            self._publish(prediction)
        return prediction

    def _publish(self, prediction: Prediction) -> None:
        self.predictions.append(prediction)
        self.n_valid += prediction.value is not None
        for listener in self.listeners:
            listener(prediction)

    def _predict(self) -> Prediction | None:
        wanted, final_prediction = self._wanted, None
        if wanted[0] != self._song[0]:
            # Songs can follow each other within one update, and a short one has had no prediction yet.
            if self._before[0] == self._song[0] and self._first_row is not None and not self._has_ended:
                self._song = (self._song[0], min(self._before[1], wanted[0]))
                final_prediction = self._predict_in_song(is_over=True)
            self._first_row, self._total, self._n_pooled, self._has_ended, self.filled = None, None, 0, False, 0.0
        self._song = wanted
        return final_prediction or (None if self._has_ended else self._predict_in_song())

    def _predict_in_song(self, *, is_over: bool = False) -> Prediction | None:
        reader, ring, (onset, end) = self._reader, self._reader.ring, self._song
        if reader.health().state == "silent":
            return self._no_number(reader.clock.now(), ring.n_written, "no EEG is arriving")
        n_written, rate_hz = ring.n_written, reader.tally.rate_hz
        if self._first_row is None:
            if (row := ring.row_at(onset)) >= n_written:
                return None
            self._first_row = row
            self.levels.restart_at(row if onset > -np.inf else n_written)
        stop = min(ring.row_at(end), n_written)
        self._has_ended = is_over or stop < n_written
        self.levels.take_up_to(stop, rate_hz)
        return self._predict_rows(self._first_row, stop, rate_hz)

    def _predict_rows(self, first_row: int, stop: int, rate_hz: float) -> Prediction | None:
        """Predict from the newest window among the ring's rows from the song's start to `stop`."""
        assert isinstance(self.model, RatingModel)
        ring, onset, n_rows = self._reader.ring, self._song[0], round(self.model.window_s * rate_hz)
        n_lead = round(self.model.lead_in_s * rate_hz) if onset > -np.inf else 0
        is_short = self._has_ended and stop - first_row < 3 * n_lead  # then it is used whole, as in calibration
        first = max(first_row + (0 if is_short else n_lead), ring.row_at(self._silent_until), stop - n_rows)
        self.filled = max(0, stop - first) / n_rows
        is_ready = self.filled >= 1 or (self._has_ended and stop - first >= _SHORTEST_SONG_S * rate_hz)
        if not is_ready or stop == self._last_sample:
            return None
        self._last_sample, window = stop, ring.between(first, stop, self._columns)
        time = float(window.times[-1])
        try:
            outputs = self.model.outputs(window.samples.T, window.times, rate_hz, self.levels.so_far)
        except BadWindow as reason:
            return self._no_number(time, stop, str(reason))
        self._total = outputs if self._total is None else self._total + outputs
        self._n_pooled += 1
        value = self.model.target.value(outputs)
        return Prediction(time, stop, value, self._pooled(), song=onset, outputs=tuple(outputs.tolist()))

    def signal_quality(self) -> tuple[float, str] | None:
        """The share of recent EEG that was clean, and what was wrong with the rest. None while no EEG arrives."""
        return None if self._reader.health().state == "silent" else self.levels.quality()

    def score_against(self, true_onsets: Array) -> tuple[float, float] | None:
        """Only a decoder of onsets can be scored before the song is over."""
        return None

    def _no_number(self, time: float, sample: int, reason: str) -> Prediction:
        return Prediction(time, sample, None, self._pooled(), reason, self._song[0])

    def _pooled(self) -> Answer | None:
        return None if self._total is None else self.model.target.value(self._total / self._n_pooled)

    def start(self) -> None:
        """Begin predicting four times a second."""
        self._thread = threading.Thread(target=self._run, name="predictor", daemon=True)
        self._thread.start()

    def _run(self) -> None:
        clock = self._reader.clock
        while not self._stopping.wait(UPDATE_S - clock.now() % UPDATE_S):
            # Samples come in packets, and LSL hands one over in pieces. The end of the next one is the freshest.
            for timeout_s in (UPDATE_S / 2, *[_BETWEEN_PIECES_S] * 4):
                if not self._reader.ring.wait_for_more(timeout_s):
                    break
            try:
                self.update()
            except Exception as error:
                _log.exception("The model failed")
                with contextlib.suppress(Exception):  # it may have been a listener
                    self._publish(self._no_number(clock.now(), 0, f"the model failed: {error}"))

    def stop(self) -> None:
        """End the thread, and wait for it."""
        self._stopping.set()
        if self._thread:
            self._thread.join()
