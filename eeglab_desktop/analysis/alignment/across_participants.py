"""Each participant's alignment by the others' trials, which leave out the test songs too."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from eeglab_desktop.analysis.alignment.significance import TestedCorrelation, shuffle_fixed_variates
from eeglab_desktop.calibration.splits import song_folds
from eeglab_desktop.core.stream import Array
from eeglab_desktop.methods.lca import Projection, aligned_pair

_N_FOLDS = 2
_FEWEST_TRAINING_TRIALS, _MOST_TRAINING_TRIALS = 4, 400


@dataclass(frozen=True)
class TrialMeans:
    """One participant's features, each averaged over a trial's windows. They are lists because they are cached."""

    channels: list[str]
    stimuli: list[str]
    labels: list[str]
    eeg: list[list[float]]  # (n_trials, n_connectivity_features)
    audio: list[list[float]]  # (n_trials, n_acoustic_features)


@dataclass(frozen=True)
class _PooledTrials:
    """A row for each trial of each participant. `eeg` and `audio` are (n_trials, 1, n_features): a single window."""

    owners: Array
    stimuli: Array
    labels: Array
    eeg: Array
    audio: Array


def leave_one_out(participants: Sequence[TrialMeans], seed: int) -> list[TestedCorrelation | None]:
    """Each participant's r, or None where their montage is not the commonest or the others have too few trials."""
    montages = [participant.channels for participant in participants]
    commonest = max(montages, key=montages.count)
    alike = {place: each for place, each in enumerate(participants) if each.channels == commonest}
    pool = _pool(alike)
    return [_align_by_others(pool, place, seed) if place in alike else None for place in range(len(participants))]


def _pool(participants: dict[int, TrialMeans]) -> _PooledTrials:
    """Each participant's connectivity is centred on their own mean, so that only its changes are compared."""
    everybody = participants.values()
    return _PooledTrials(
        owners=np.repeat(list(participants), [len(each.labels) for each in everybody]),
        stimuli=np.concatenate([each.stimuli for each in everybody]),
        labels=np.concatenate([each.labels for each in everybody]),
        eeg=np.concatenate([np.array(each.eeg) - np.mean(each.eeg, axis=0) for each in everybody])[:, None],
        audio=np.concatenate([each.audio for each in everybody])[:, None],
    )


def _align_by_others(pool: _PooledTrials, owner: int, seed: int) -> TestedCorrelation | None:
    rng, own_trials = np.random.default_rng(seed), np.flatnonzero(pool.owners == owner)
    folds = []
    for fold in song_folds(pool.stimuli[own_trials].tolist(), rng, _N_FOLDS):
        test = own_trials[fold]
        allowed = (pool.owners != owner) & ~np.isin(pool.stimuli, pool.stimuli[test])
        train = rng.permutation(np.flatnonzero(allowed))[:_MOST_TRAINING_TRIALS]
        if len(train) >= _FEWEST_TRAINING_TRIALS:
            folds.append(_song_variates(pool, train, test))
    return shuffle_fixed_variates(folds, rng) if len(folds) == _N_FOLDS else None


def _song_variates(pool: _PooledTrials, train: Array, test: Array) -> Array:
    """(2, n_test_songs): each song's mean variate of the EEG, and of the sound."""
    eeg, audio, labels = pool.eeg[train], pool.audio[train], pool.labels[train]
    project_eeg, project_audio = aligned_pair(eeg, audio, Projection.fit(eeg, labels), Projection.fit(audio, labels))
    songs = [test[pool.stimuli[test] == song] for song in np.unique(pool.stimuli[test])]
    return np.array([(project_eeg(pool.eeg[rows]).mean(), project_audio(pool.audio[rows]).mean()) for rows in songs]).T
