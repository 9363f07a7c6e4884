"""What each trial's sound is like, in a few numbers."""

import numpy as np

from eeglab_desktop.audio.features import acoustic_features
from eeglab_desktop.core.errors import UserError
from eeglab_desktop.core.stream import Array
from eeglab_desktop.trials.selection import Example, Selection

_LONGEST_S = 15.0
_SHORTEST_S = 0.1
_SHARE_NEEDED = 0.8


def sound_features(selection: Selection) -> Array | None:
    """(n_trials, 40): the mean and the spread of each acoustic feature over a song's first 15 s, as ranks about zero.

    Ranks keep one odd song from deciding a fit. A trial whose sound file is missing gets zeros, and if many are
    missing the result is None.
    """
    from scipy.stats import rankdata

    by_song: dict[str, Array | None] = {}
    for example in selection.examples:
        if by_song.get(example.trial.stimulus) is None:
            by_song[example.trial.stimulus] = _measure(example)
    measured = [by_song[stimulus] for stimulus in selection.stimuli]
    found = [row for row in measured if row is not None]
    if len(found) < _SHARE_NEEDED * len(measured):
        return None
    features = np.zeros((len(measured), len(found[0])))
    features[[row is not None for row in measured]] = (rankdata(found, axis=0) - 0.5) / len(found) - 0.5
    return features


def _measure(example: Example) -> Array | None:
    try:
        mono, rate_hz = example.sound(_LONGEST_S)
    except UserError:
        return None
    if len(mono) < _SHORTEST_S * rate_hz:
        return None
    courses = acoustic_features(mono, rate_hz)
    return np.nan_to_num(np.concatenate([courses.mean(axis=1), courses.std(axis=1)]))
