"""One participant's alignment, step by step."""

from dataclasses import dataclass

import numpy as np

from eeglab_desktop.analysis.alignment.across_participants import TrialMeans
from eeglab_desktop.analysis.alignment.breakdown import WindowBreakdown, break_down
from eeglab_desktop.analysis.alignment.clips import MEASURES, Clips, flat
from eeglab_desktop.analysis.alignment.held_out import Correlations, HeldOutAlignment, Splits, song_splits
from eeglab_desktop.analysis.alignment.request import AlignRequest
from eeglab_desktop.analysis.alignment.significance import ShuffledPairs, shuffle_pairs, shuffled_labels_p
from eeglab_desktop.calibration.result import SIGNIFICANCE
from eeglab_desktop.core.stream import Array
from eeglab_desktop.methods import graph_network
from eeglab_desktop.trials.target import Target


@dataclass(frozen=True)
class GraphScore:
    """The balanced accuracy with which a graph network tells held-out songs' labels from the connectivity alone."""

    score: float
    baseline: float
    p_value: float


@dataclass(frozen=True)
class AlignmentDetails:
    """What the report and the alignment across participants need, and the user's JSON leaves out."""

    by_window: list[WindowBreakdown]
    trials: TrialMeans


@dataclass(frozen=True)
class Alignment:
    """One participant's result. The fields' names are the keys of the command's JSON."""

    r: float  # on held-out songs
    r2_in_sample: float
    baseline: float  # the mean r with the pairs shuffled within sessions
    p_value: float
    usable: bool
    within_quadrants: ShuffledPairs  # the stricter null: is more shared than the label?
    plain_cca: Correlations  # without the labels
    graph_network: GraphScore
    n_trials: int
    n_left_out: int
    channels: list[str]
    notes: list[str]
    simulated: bool
    details: AlignmentDetails


def align_clips(clips: Clips, request: AlignRequest) -> Alignment:
    """Correlate the EEG with the sound on held-out songs, and test that against two nulls."""
    splits = song_splits(clips.stimuli, request.seed)
    every_measure, audio = clips.windows(request.window_s)
    connectivity = every_measure[:, :, MEASURES[request.connectivity]]
    eeg = flat(connectivity)  # (n_trials, n_windows, n_features)

    alignment = HeldOutAlignment(audio, clips.labels, splits)
    observed = alignment.correlations(eeg)
    quadrants = [f"{session}/{label}" for session, label in zip(clips.sessions, clips.labels, strict=True)]
    within_sessions = shuffle_pairs(alignment, eeg, observed.r, clips, clips.sessions, request)
    within_quadrants = shuffle_pairs(alignment, eeg, observed.r, clips, quadrants, request)
    return Alignment(
        r=observed.r,
        r2_in_sample=observed.r2_in_sample,
        baseline=within_sessions.r,
        p_value=within_sessions.p_value,
        usable=observed.r > 0 and within_sessions.p_value < SIGNIFICANCE,
        within_quadrants=within_quadrants,
        plain_cca=HeldOutAlignment(audio, None, splits).correlations(eeg),
        graph_network=_score_graph_network(clips, connectivity, splits, request),
        n_trials=len(clips.labels),
        n_left_out=len(clips.selection.left_out),
        channels=clips.channels,
        notes=list(clips.selection.notes),
        simulated=clips.selection.examples[0].part.info.simulated,
        details=AlignmentDetails(break_down(clips, splits, request.connectivity), _trial_means(clips, eeg, audio)),
    )


def _score_graph_network(clips: Clips, connectivity: Array, splits: Splits, request: AlignRequest) -> GraphScore:
    """`connectivity` is (n_trials, n_windows, n_measures, n_bands, n_pairs); a trial's mean is its graph."""
    edges = connectivity.mean(axis=1).reshape(len(connectivity), -1, connectivity.shape[-1])
    graphs = graph_network.as_graphs(edges, len(clips.channels))

    def score(labels: Array) -> float:
        predicted = np.empty_like(labels)
        for train, test in splits:
            predicted[test] = graph_network.classify(graphs, labels, train, test, request.seed)
        return float(Target("", clips.classes).score(labels, predicted))

    observed = score(clips.labels)
    return GraphScore(observed, 1 / len(clips.classes), shuffled_labels_p(score, observed, clips, request))


def _trial_means(clips: Clips, eeg: Array, audio: Array) -> TrialMeans:
    return TrialMeans(
        channels=clips.channels,
        stimuli=clips.stimuli,
        labels=[clips.classes[label] for label in clips.labels],
        eeg=eeg.mean(axis=1).astype(float).round(4).tolist(),
        audio=audio.mean(axis=1).tolist(),
    )
