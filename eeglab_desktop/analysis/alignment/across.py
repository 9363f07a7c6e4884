"""The alignment of each participant's trials by what the others' taught, without the test songs."""

from typing import Any

import numpy as np

from eeglab_desktop.analysis.alignment.analysis import correlation
from eeglab_desktop.calibration.splits import permutation_p, song_folds
from eeglab_desktop.methods.lca import Projection, aligned_pair

_SONG_FOLDS, _MOST_LESSONS, _FEWEST_LESSONS, _SHUFFLES = 2, 400, 4, 999


def leave_one_out(results: list[dict[str, Any]], seed: int) -> list[dict[str, float] | None]:
    """For those with the most common set of electrodes. Each one's connectivity is first centred on its own mean.

    Nothing of the participant is fitted, so shuffling their pairs within a fold gives an exact p-value.
    """
    montages = [tuple(result["channels"]) for result in results]
    commonest = max(montages, key=montages.count, default=())
    alike = [place for place, montage in enumerate(montages) if montage == commonest]
    trials = [results[place]["trials"] for place in alike]
    eeg = np.concatenate([np.array(own["eeg"]) - np.mean(own["eeg"], axis=0) for own in trials])[:, None]
    audio, labels, stimuli = (np.concatenate([own[key] for own in trials]) for key in ("audio", "labels", "stimuli"))
    owners, audio = np.repeat(alike, [len(own["labels"]) for own in trials]), audio[:, None]
    found: list[dict[str, float] | None] = [None] * len(results)
    for place in alike:
        rng, own, pairs = np.random.default_rng(seed), np.flatnonzero(owners == place), []
        for test in (own[fold] for fold in song_folds(stimuli[own].tolist(), rng, _SONG_FOLDS)):
            train = rng.permutation(np.flatnonzero((owners != place) & ~np.isin(stimuli, stimuli[test])))[
                :_MOST_LESSONS
            ]
            if len(train) >= _FEWEST_LESSONS:
                projections = (Projection.fit(each[train], labels[train]) for each in (eeg, audio))
                to_u, to_v = aligned_pair(eeg[train], audio[train], *projections)
                songs = [test[stimuli[test] == song] for song in np.unique(stimuli[test])]
                pairs.append(np.array([(to_u(eeg[rows]).mean(), to_v(audio[rows]).mean()) for rows in songs]).T)
        if len(pairs) == _SONG_FOLDS:
            u, v = np.hstack(pairs)
            null = np.array(
                [correlation(np.concatenate([rng.permutation(p[0]) for p in pairs]), v) for _ in range(_SHUFFLES)]
            )
            r = correlation(u, v)
            found[place] = {"r": r, "baseline": float(null.mean()), "p_value": permutation_p(r, null)}
    return found
