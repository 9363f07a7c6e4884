"""Each participant's alignment by the others' trials, which leave out the test songs too."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from eeglab_desktop.analysis.alignment.significance import TestedCorrelation, shuffle_fixed_variates
from eeglab_desktop.calibration.splits import song_folds
from eeglab_desktop.core.stream import Array
from eeglab_desktop.methods.lca import Projection, aligned_pair
from eeglab_desktop.trials.design import Design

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
    design: dict[str, list[Any]]  # the fields of a `Design`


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
    designs = {
        place: Design(**{field: np.array(values) for field, values in each.design.items()})
        for place, each in alike.items()
    }
    tests = {place: _align_by_others(pool, place, design, seed) for place, design in designs.items()}
    return [tests.get(place) for place in range(len(participants))]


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


def _align_by_others(pool: _PooledTrials, owner: int, design: Design, seed: int) -> TestedCorrelation | None:
    rng, own_trials = np.random.default_rng(seed), np.flatnonzero(pool.owners == owner)
    folds, variates = np.empty(len(own_trials), int), []
    for fold, test in enumerate(song_folds(design.stimuli.tolist(), rng, _N_FOLDS)):
        allowed = (pool.owners != owner) & ~np.isin(pool.stimuli, design.stimuli[test])
        train = rng.permutation(np.flatnonzero(allowed))[:_MOST_TRAINING_TRIALS]
        if len(train) < _FEWEST_TRAINING_TRIALS:
            return None
        folds[test] = fold
        variates.append(_variates(pool, train, own_trials))
    return shuffle_fixed_variates(np.stack(variates, axis=-1), folds, design, rng)


def _variates(pool: _PooledTrials, train: Array, trials: Array) -> Array:
    """(2, n_trials): the variate of the EEG, and of the sound."""
    eeg, audio, labels = pool.eeg[train], pool.audio[train], pool.labels[train]
    project_eeg, project_audio = aligned_pair(eeg, audio, Projection.fit(eeg, labels), Projection.fit(audio, labels))
    return np.array([project_eeg(pool.eeg[trials])[:, 0], project_audio(pool.audio[trials])[:, 0]])
