"""What a model uses: its pattern over head and frequency, after Haufe et al. (2014).

A model's weights also cancel noise, so they can be large where there is no signal. The covariance of the data with the
model's output is large only where the signal is. It needs nothing but the output, so it serves every method.
"""

import numpy as np

from eeglab_desktop.calibration.learners import Readout, trial_features
from eeglab_desktop.calibration.result import Pattern
from eeglab_desktop.core.stream import Array
from eeglab_desktop.dsp.artefacts import EEG_BAND
from eeglab_desktop.methods.trained import TrainedMethod, trial_means
from eeglab_desktop.trials.design import Design
from eeglab_desktop.trials.features import Features
from eeglab_desktop.trials.labels import LabelledTrials
from eeglab_desktop.trials.screening import Screening


def find_pattern(best: Features, readout: Readout, trials: LabelledTrials, screening: Screening) -> Pattern | None:
    """The pattern of the fitted model, or None if it says the same of every trial.

    Of more than two classes, it is that of the class whose output goes with the largest change.
    """
    method, classes = best.method, trials.target.classes
    everything = np.arange(len(trials.labels))
    used = np.isin(everything, best.trial_of)
    if isinstance(method, TrainedMethod):
        responses = method.respond(method.embed(best.descriptors, readout.state), readout.state)
        outputs = trial_means(responses, best.trial_of, len(used))[used]
    else:
        _, means = trial_features(best, (everything, everything[:0]), len(used))
        outputs = means.reshape(len(used), -1)[used] @ readout.weights
    if len(classes) == 2:
        outputs, classes = outputs[:, 1:] - outputs[:, :1], classes[1:]

    selection = trials.selection.without(["" if is_used else "no clean window" for is_used in used])
    spectra, design = screening.spectra.of_trials(selection.rows_in(screening.selection)), Design.of(selection)
    shown = spectra.frequencies_hz <= max(EEG_BAND[1], *(high for _, high in method.bands()))
    maps = haufe_patterns(design.within_sessions(spectra.clean_db[..., shown]), design.within_sessions(outputs))
    if not maps.any():
        return None
    strongest = int(np.argmax(np.sum(maps**2, axis=(1, 2))))
    return Pattern(
        towards=classes[strongest] if classes else None,
        channels=tuple(screening.channels),
        frequencies_hz=spectra.frequencies_hz[shown].tolist(),
        decibels=maps[strongest].round(3).tolist(),
        stated_places=method.places,
    )


def haufe_patterns(measures: Array, outputs: Array) -> Array:
    """How far each measure moves when an output rises by one standard deviation; (n_outputs, ...).

    `measures` (n_trials, ...) and `outputs` (n_trials, n_outputs) have a mean of zero.
    """
    deviations = outputs.std(axis=0)
    return np.tensordot((outputs / np.where(deviations > 1e-9, deviations, np.inf)).T, measures, 1) / len(outputs)
