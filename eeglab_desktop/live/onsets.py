"""Onsets decoded from the newest seconds of a stream."""

import numpy as np

from eeglab_desktop.calibration.model import BadWindow, judge
from eeglab_desktop.calibration.onsets.fitting import decode
from eeglab_desktop.calibration.onsets.scoring import TOLERANCE_S
from eeglab_desktop.calibration.onsets.shifts import shifted_onsets
from eeglab_desktop.core.stream import Array
from eeglab_desktop.dsp.events import count_hits
from eeglab_desktop.live.predictor import LivePredictor, Prediction
from eeglab_desktop.methods.onset_decoders import N_AHEAD, RATE_HZ, OnsetDecoder, scaled

LATE_S = N_AHEAD / RATE_HZ + 0.25  # the response must have come, and the smoothing needs a margin
_JUDGED_S, _APART_S = 1.0, 0.03
_SHARES = (np.arange(199) + 0.5) / 199  # a prime number of shifts, which cannot keep step with the song's beats


class LiveOnsets(LivePredictor):
    """Each prediction is one onset: `time` is when it sounded, and `value` the decoder's output there."""

    _decoded_until = _last_onset = -np.inf

    def _predict_rows(self, first_row: int, stop: int, rate_hz: float) -> Prediction | None:
        model, onset, decoder = self.model, self._song[0], self.model.method
        assert isinstance(decoder, OnsetDecoder)
        first = max(first_row, stop - round(model.window_s * rate_hz))
        self.filled = min(1.0, (stop - first) / (rate_hz * (model.lead_in_s + LATE_S)))
        if self.filled < 1 or stop == self._last_sample:
            return None
        self._last_sample, window = stop, self._reader.ring.between(first, stop, self._columns)
        start, newest = float(window.times[0]), slice(-round(_JUDGED_S * rate_hz), None)
        since = max(self._decoded_until, start + model.lead_in_s)
        try:
            judge(
                window.samples[newest].T,
                window.times[newest],
                rate_hz,
                decoder.channels,
                model.limits_uv,
                model.cleaning,
            )
        except BadWindow as reason:
            self._decoded_until = float(window.times[-1])
            return self._no_number(self._decoded_until, stop, str(reason))
        seconds, eeg_uv = window.times - start, model.spatial.apply(window.samples.T)
        eeg = scaled(decoder.filtered(eeg_uv, seconds, rate_hz, int(seconds[-1] * RATE_HZ)), model.state["scale_uv"])
        self._decoded_until = max(since, float(window.times[-1]) - LATE_S)
        for second, value in zip(*decode(decoder, model.state, eeg), strict=True):
            # Each update has its own grid, so a peak at the border may have moved a little since the last.
            time = start + float(second)
            if max(since - _APART_S, self._last_onset + _APART_S) < time <= self._decoded_until:
                self._last_onset = time
                self._publish(Prediction(time, stop, float(value), None, song=onset))
        return None

    def score_against(self, true_onsets: Array) -> tuple[float, float] | None:
        """F in this song so far, and its mean when the song's onsets are shifted in time as calibration does it."""
        start, stop = self._song[0] + self.model.lead_in_s, self._decoded_until
        decoded = np.array([made.time for made in self.predictions if made.value is not None])
        true, found = (times[(times >= start) & (times <= stop)] for times in (true_onsets, decoded))
        if not len(true):
            return None
        shifted = shifted_onsets(true, (start, stop), _SHARES)
        lucky_hits = len(true) * count_hits(shifted, found, TOLERANCE_S).mean() / shifted.shape[1]
        hits, n_events = count_hits(true, found, TOLERANCE_S), len(true) + len(found)
        return float(2 * hits / n_events), float(2 * lucky_hits / n_events)
