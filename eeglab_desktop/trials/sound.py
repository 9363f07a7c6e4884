"""What each trial's sound is like, in a few numbers."""

import hashlib

import numpy as np

from eeglab_desktop.audio.features import acoustic_features
from eeglab_desktop.core.errors import UserError
from eeglab_desktop.core.stream import Array
from eeglab_desktop.core.threads import side_by_side
from eeglab_desktop.trials.selection import Example, Selection

_LONGEST_S = 15.0
_SHORTEST_S = 0.1
_SHARE_NEEDED = 0.8
_MOST_REMEMBERED = 10_000
_remembered: dict[tuple[bytes, int], Array] = {}  # by the samples' hash, since participants hear the same songs


def sound_features(selection: Selection) -> Array | None:
    """(n_trials, 40): the mean and the spread of each acoustic feature over a song's first 15 s, as ranks about zero.

    Ranks keep one odd song from deciding a fit. A trial whose sound file is missing gets zeros, and if many are
    missing the result is None.
    """
    from scipy.stats import rankdata

    firsts = {example.trial.stimulus: example for example in reversed(selection.examples)}
    by_song = dict(zip(firsts, side_by_side(_measure, list(firsts.values()), is_heavy=True), strict=True))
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


def sound_courses(selection: Selection, edges_s: Array) -> Array | None:
    """(n_trials, n_stretches, 20): each acoustic feature's mean between these seconds of every song, as ranks.

    Missing sound files are treated as in `sound_features`.
    """
    from scipy.stats import rankdata

    by_song: dict[str, Array | None] = {}
    for example in selection.examples:
        if by_song.get(example.trial.stimulus) is None:
            by_song[example.trial.stimulus] = _measure_stretches(example, edges_s)
    measured = [by_song[stimulus] for stimulus in selection.stimuli]
    found = np.array([rows for rows in measured if rows is not None])
    if len(found) < _SHARE_NEEDED * len(measured):
        return None
    ranks = rankdata(found.reshape(-1, found.shape[2]), axis=0)
    courses = np.zeros((len(measured), *found.shape[1:]))
    courses[[rows is not None for rows in measured]] = ((ranks - 0.5) / len(ranks) - 0.5).reshape(found.shape)
    return courses


def _measure_stretches(example: Example, edges_s: Array) -> Array | None:
    try:
        mono, rate_hz = example.sound(edges_s[-1])
    except UserError:
        return None
    pieces = np.split(mono, np.round(edges_s * rate_hz).astype(int))[1:-1]
    if min(map(len, pieces)) < _SHORTEST_S * rate_hz:
        return None
    return np.nan_to_num([acoustic_features(piece, rate_hz).mean(axis=1) for piece in pieces])


def _measure(example: Example) -> Array | None:
    try:
        mono, rate_hz = example.sound(_LONGEST_S)
    except UserError:
        return None
    if len(mono) < _SHORTEST_S * rate_hz:
        return None
    if (known := _remembered.get(key := (hashlib.sha256(mono.tobytes()).digest(), rate_hz))) is not None:
        return known
    courses = acoustic_features(mono, rate_hz)
    summary = np.nan_to_num(np.concatenate([courses.mean(axis=1), courses.std(axis=1)]))
    if len(_remembered) < _MOST_REMEMBERED:
        _remembered[key] = summary
    return summary
