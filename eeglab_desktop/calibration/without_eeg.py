"""How well the answers can be predicted with no EEG at all, on the same folds."""

from dataclasses import dataclass

import numpy as np

from eeglab_desktop.calibration.learners import RidgeLearner
from eeglab_desktop.calibration.splits import Split
from eeglab_desktop.core.stream import Array
from eeglab_desktop.trials.design import Design
from eeglab_desktop.trials.target import Target

SESSION, TREND, LENGTH = "the session", "a song's place in the session", "the trials' lengths"
NEIGHBOURS, SOUND = "the answers to the songs before and after", "the sound itself"
COURSE = "the usual course of the rating through a song"


@dataclass(frozen=True)
class BlindPrediction:
    """Held-out `outputs` (n_trials, n_outputs) that use no EEG, and the `source` that most folds leaned on."""

    outputs: Array
    source: str


def design_sources(design: Design) -> dict[str, Array]:
    """What is known of a trial before anybody has answered, as features (n_trials, n) by name."""
    return {SESSION: design.in_session, TREND: design.trends, LENGTH: design.log_lengths[:, None]}


def neighbour_features(design: Design) -> Array:
    """(n_trials, n_trials) features with which a ridge predicts a song from those heard near it.

    They are the square root of a covariance that fades with distance, and is higher within one recording.
    """
    likeness = design.nearness + 0.25 * design.same_recording
    variances, directions = np.linalg.eigh(likeness)
    return np.asarray(directions * np.sqrt(np.maximum(variances, 0)))


def predict_without_eeg(
    sources: dict[str, Array], design: Design, target: Target, labels: Array, splits: list[Split]
) -> BlindPrediction:
    """A ridge on one of the sources or on all together, whichever each fold's training songs speak for."""
    scaled = {name: _unit_variance(features) for name, features in sources.items() if np.ptp(features, axis=0).any()}
    if not scaled:  # one trial in each of several sessions, say
        scaled = {SESSION: np.zeros((len(labels), 1))}
    options = [features[:, None] for features in (*scaled.values(), np.hstack(list(scaled.values())))]
    encoded, songs = target.encode(labels[None]), design.songs
    outputs, total_evidence = np.zeros(encoded.shape[1:]), np.zeros(len(options))
    for split in splits:
        held_out = [RidgeLearner(features, songs, split).predict(target, encoded) for features in options]
        evidences = np.array([each.evidence[0] for each in held_out])
        outputs[split[1]] = held_out[int(evidences.argmax())].outputs[0]
        total_evidence += evidences
    return BlindPrediction(outputs, list(scaled)[int(total_evidence[:-1].argmax())])


def adds_p_value(target: Target, labels: Array, predicted: Array, blind: Array, songs: Array) -> float:
    """Whether the EEG's predicted labels tell more of the true ones than the `blind` outputs already do.

    This is the one-sided test of their partial correlation, over songs.
    """
    from scipy import stats

    in_song = np.equal.outer(np.unique(songs), songs)
    song_means = in_song / in_song.sum(axis=1, keepdims=True)
    known = song_means @ np.column_stack([np.ones(len(labels)), np.where(np.isfinite(blind), blind, 0)])
    unexplained = np.eye(len(known)) - known @ np.linalg.pinv(known)
    true, guessed = (unexplained @ song_means @ target.encode(each) for each in (labels, predicted))
    r = float(np.vdot(true, guessed) / (np.linalg.norm(true) * np.linalg.norm(guessed) + 1e-9))
    freedom = max(1, len(known) - int(np.linalg.matrix_rank(known)) - 1)
    return float(stats.t.sf(r * np.sqrt(freedom / (1 - r**2 + 1e-12)), freedom))


def _unit_variance(features: Array) -> Array:
    """With a total variance of one, so that sources weigh the same when they are joined."""
    return features / np.sqrt(features.var(axis=0).sum())
