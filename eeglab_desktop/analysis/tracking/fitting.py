"""From stretches to a forward or a backward model that has been tested on songs it never saw."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.signal import butter, sosfiltfilt

from eeglab_desktop.analysis.tracking.ridge import Pair, Validation, cross_validate, lagged
from eeglab_desktop.analysis.tracking.stretches import FEWEST_SONGS, Stretch
from eeglab_desktop.core.errors import UserError
from eeglab_desktop.core.stream import Array

N_DRAWS = 499
_MOST_FOLDS = {False: 12, True: 5}  # forward, and backward, where each fold costs far more
_MOST_WEIGHTS = 3000
_FEWEST_ROWS_S = 1.0


@dataclass(frozen=True)
class Model:
    """`lags` are the samples by which the EEG comes after the sound. A `backward` model reconstructs the feature."""

    lags: Array
    rate_hz: float
    band_hz: tuple[float, float]
    backward: bool = False

    def pair(self, stretch: Stretch) -> Pair | None:
        """The stretch as inputs and outputs, or None if too little of it is good.

        What lies before the first lag of the first good sample is cut off, so that the null cannot draw on it.
        """
        if not stretch.is_good.any():
            return None
        stretch = stretch.cut(max(0, int(stretch.is_good.argmax() - (0 if self.backward else max(0, self.lags[-1])))))
        lags, n_times = -self.lags if self.backward else self.lags, len(stretch.is_good)
        rows = np.arange(max(0, lags.max()), n_times + min(0, lags.min()))
        if len(rows):
            rows = rows[lagged(stretch.is_good, lags, rows).all(axis=1) if self.backward else stretch.is_good[rows]]
        if len(rows) < _FEWEST_ROWS_S * self.rate_hz:
            return None
        if not self.backward:
            return Pair(stretch.features, stretch.eeg_uv, rows, lags)
        return Pair(stretch.eeg_uv, self._in_band(stretch.features), rows, lags)

    def from_sound(self, stretch: Stretch, weights: Array) -> Array:
        """What the sound says of the (n_times, n) signal that `from_eeg` gives."""
        if self.backward:
            return self._in_band(stretch.features)
        return lagged((stretch.features - stretch.features.mean(axis=0)).astype(np.float32), self.lags) @ weights

    def from_eeg(self, stretch: Stretch, weights: Array) -> Array:
        """The EEG itself, or the feature that a backward model reads from it."""
        return lagged(stretch.eeg_uv, -self.lags) @ weights if self.backward else stretch.eeg_uv

    def _in_band(self, features: Array) -> Array:
        """The EEG has only this band from which to reconstruct the feature."""
        sections = butter(2, self.band_hz, "bandpass", fs=self.rate_hz, output="sos")
        return np.asarray(sosfiltfilt(sections, features, axis=0), np.float32)


@dataclass(frozen=True)
class Fit:
    """The stretches that were used, with each one's song and fold, both counted from 0."""

    model: Model
    stretches: list[Stretch]
    songs: Array
    folds: Array
    validation: Validation

    @property
    def r(self) -> float:
        """The mean over stretches and electrodes."""
        return float(self.validation.r.mean())

    @property
    def null_r(self) -> Array:
        """The same for each draw of the null."""
        return np.asarray(self.validation.null_r.mean(axis=0))

    @property
    def p_value(self) -> float:
        """How often shifted sounds do as well."""
        return float((1 + np.sum(self.null_r >= self.r)) / (1 + len(self.null_r)))


def fit_model(model: Model, stretches: Sequence[Stretch], songs: Array, n_draws: int = N_DRAWS) -> Fit:
    """Hold out each song, or groups of them if there are many. All stretches of a song are shifted together."""
    n_inputs = (stretches[0].eeg_uv if model.backward else stretches[0].features).shape[1]
    if n_inputs * len(model.lags) > _MOST_WEIGHTS:
        raise UserError(
            f"This model would have {n_inputs * len(model.lags)} weights, and the most is {_MOST_WEIGHTS}. "
            f"Choose fewer {'electrodes' if model.backward else 'features'}, fewer lags or a lower band."
        )
    pairs = {row: pair for row, stretch in enumerate(stretches) if (pair := model.pair(stretch))}
    numbers, songs = np.unique(songs[list(pairs)], return_inverse=True)
    if len(numbers) < FEWEST_SONGS:
        raise UserError(f"There is too little good EEG. It takes {FEWEST_SONGS} songs, or one of 20 s. Record more.")
    folds = songs % _MOST_FOLDS[model.backward]
    shifts = np.random.default_rng(0).random((len(numbers), n_draws))[songs]
    validation = cross_validate(list(pairs.values()), folds, shifts)
    return Fit(model, [stretches[row] for row in pairs], songs, folds, validation)
