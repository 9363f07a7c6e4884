"""Where feedback gets its value: a band's power, its asymmetry, or a model's prediction."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from eeglab_desktop.acquisition.reader import Reader
from eeglab_desktop.calibration.model import BadWindow, Model, judge
from eeglab_desktop.core.channels import canonical_name, find_column
from eeglab_desktop.core.errors import UserError
from eeglab_desktop.core.stream import StreamInfo
from eeglab_desktop.dsp.spectra import top_frequency
from eeglab_desktop.experiment.feedback_spec import FeedbackSpec
from eeglab_desktop.live.predictor import LivePredictor

NO_EEG = "no EEG is arriving"
_MOST_MODEL_AGE_S = 2.0


@dataclass(frozen=True)
class Reading:
    """The newest window's value, or NaN with a `reason`."""

    value: float = np.nan
    reason: str = ""

    @property
    def is_lost(self) -> bool:
        """Whether there is no value for want of EEG, and not for an artefact."""
        return self.reason in (NO_EEG, "the signal has a gap") or self.reason.endswith("missing samples")


class Meter(Protocol):
    """Gives values in `unit` from windows of `window_s`."""

    window_s: float
    unit: str

    def read(self) -> Reading:
        """The newest value. Never waits."""


def band_columns(spec: FeedbackSpec, info: StreamInfo) -> list[int]:
    """Where the electrodes are in a stream, the left ones first. Raises UserError if the stream cannot feed them."""
    names = [*spec.electrodes, *spec.left, *spec.right] or list(info.good_columns or info.eeg_columns)
    columns = [info.good_columns.get(name, find_column(canonical_name(name), info.good_columns)) for name in names]
    if missing := [name for name, column in zip(names, columns, strict=True) if column is None]:
        raise UserError(
            f"The feedback '{spec.name}' needs {', '.join(missing)}, which {info.name} lacks or has marked bad. "
            f"Name others in the protocol, from: {', '.join(list(info.good_columns)[:64])}."
        )
    if spec.band_hz[1] > top_frequency(info.rate_hz):
        raise UserError(
            f"The feedback '{spec.name}' reads up to {spec.band_hz[1]:g} Hz, which {info.rate_hz:g} samples a second "
            "cannot carry. Lower its band, or raise the device's rate."
        )
    return [column for column in columns if column is not None]


class BandMeter:
    """The electrodes' mean power in decibels above 1 squared microvolt, or ln(right power) - ln(left power)."""

    def __init__(self, spec: FeedbackSpec, reader: Reader) -> None:
        self._spec, self._reader, self._columns = spec, reader, band_columns(spec, reader.info)
        self.window_s, self.unit = spec.window_s, "dB" if spec.kind == "power" else "ln ratio"
        reader.keep_in_memory(spec.window_s + 1)

    def read(self) -> Reading:
        spec, rate_hz = self._spec, self._reader.tally.rate_hz
        window = self._reader.ring.latest(n_rows := round(spec.window_s * rate_hz), columns=self._columns)
        if len(window.times) < n_rows:
            return Reading(reason=NO_EEG)
        names = [self._reader.info.channels[column].name for column in self._columns]
        try:
            spectrum = judge(window.samples.T, window.times, rate_hz, names, np.full(len(names), spec.limit_uv))
        except BadWindow as reason:
            return Reading(reason=str(reason))
        power = np.maximum(spectrum.power(spec.band_hz), 1e-12)
        if spec.kind == "power":
            return Reading(float(10 * np.log10(power.mean())))
        return Reading(float(np.log(power[len(spec.left) :].mean() / power[: len(spec.left)].mean())))


class ModelMeter:
    """A predicted number, or how far the output for the class `towards` lies above the best of the others."""

    def __init__(self, spec: FeedbackSpec, model: Model, reader: Reader) -> None:
        self.predictor, self._clock = LivePredictor(model, reader), reader.clock
        self.window_s, self.unit = model.window_s, ""
        self._towards = model.target.classes.index(spec.towards) if model.target.classes else None
        self.ends = (-1.0, 1.0) if model.target.classes else model.target.scale

    def read(self) -> Reading:
        newest = self.predictor.predictions[-1] if self.predictor.predictions else None
        if not newest or self._clock.now() - newest.time > _MOST_MODEL_AGE_S:
            return Reading(reason=NO_EEG)
        if newest.value is None:
            return Reading(reason=newest.reason)
        if self._towards is None:
            return Reading(newest.outputs[0])
        return Reading(float(newest.outputs[self._towards] - np.delete(newest.outputs, self._towards).max()))
