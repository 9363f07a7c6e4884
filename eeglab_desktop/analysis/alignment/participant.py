"""One participant's alignment, step by step."""

from dataclasses import asdict, dataclass

import numpy as np

from eeglab_desktop.analysis.alignment.across_participants import TrialMeans
from eeglab_desktop.analysis.alignment.breakdown import WindowBreakdown, break_down
from eeglab_desktop.analysis.alignment.clips import MEASURES, Clips, flat
from eeglab_desktop.analysis.alignment.held_out import Correlations, HeldOutAlignment, Splits, song_splits
from eeglab_desktop.analysis.alignment.no_eeg import NO_GAIN, no_eeg_features
from eeglab_desktop.analysis.alignment.request import AlignRequest
from eeglab_desktop.analysis.alignment.shuffles import eeg_orders, playlist_course, sound_course
from eeglab_desktop.analysis.alignment.significance import ShuffledPairs, shuffle_pairs, shuffled_labels_p
from eeglab_desktop.calibration.result import SIGNIFICANCE
from eeglab_desktop.core.stream import Array, Place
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
    places: dict[str, Place]


@dataclass(frozen=True)
class AlignmentVerdict:
    """The tested figure, and all that decides whether it is `usable`."""

    r: float  # on held-out songs
    r2_in_sample: float
    baseline: float  # the mean r with the pairs shuffled within sessions
    no_eeg_score: float  # r with position, session and trial length in the EEG's place, or 0 if that is more
    p_value: float
    usable: bool  # whether the EEG adds to `no_eeg_score`
    warnings: list[str]


@dataclass(frozen=True)
class Alignment(AlignmentVerdict):
    """One participant's result. The fields' names are the keys of the command's JSON."""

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
    verdict = judge_alignment(alignment, eeg, audio, clips, request)
    return Alignment(
        **asdict(verdict),
        within_quadrants=shuffle_within_quadrants(alignment, eeg, audio, clips, request),
        plain_cca=HeldOutAlignment(audio, None, splits).correlations(eeg),
        graph_network=_score_graph_network(clips, connectivity, splits, request),
        n_trials=len(clips.labels),
        n_left_out=len(clips.selection.left_out),
        channels=clips.channels,
        notes=list(clips.selection.notes),
        simulated=clips.selection.examples[0].part.info.simulated,
        details=AlignmentDetails(
            break_down(clips, splits, request.connectivity), _trial_means(clips, eeg, audio), clips.selection.places()
        ),
    )


def judge_alignment(
    alignment: HeldOutAlignment, eeg: Array, audio: Array, clips: Clips, request: AlignRequest
) -> AlignmentVerdict:
    """The held-out r must beat both the shuffles and what can be done without EEG."""
    observed = alignment.correlations(eeg)
    orders = eeg_orders(clips.design, playlist_course(clips.labels, audio), request.seed)
    shuffled = shuffle_pairs(alignment, eeg, observed.r, orders, request.permutations)
    no_eeg_score = max(0.0, *map(alignment.r, no_eeg_features(clips.design, eeg.shape[1])))
    is_significant = shuffled.p_value < SIGNIFICANCE
    return AlignmentVerdict(
        r=observed.r,
        r2_in_sample=observed.r2_in_sample,
        baseline=shuffled.r,
        no_eeg_score=no_eeg_score,
        p_value=shuffled.p_value,
        usable=is_significant and observed.r > no_eeg_score,
        warnings=[NO_GAIN] if is_significant and observed.r <= no_eeg_score else [],
    )


def shuffle_within_quadrants(
    alignment: HeldOutAlignment, eeg: Array, audio: Array, clips: Clips, request: AlignRequest
) -> ShuffledPairs:
    """The quadrants stay where they were, so only the course of the sound within them is left to keep."""
    strata = [f"{session}/{label}" for session, label in zip(clips.sessions, clips.labels, strict=True)]
    orders = eeg_orders(clips.design, sound_course(audio, np.array(strata)), request.seed, strata)
    return shuffle_pairs(alignment, eeg, alignment.r(eeg), orders, request.permutations)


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
        design={field: values.tolist() for field, values in asdict(clips.design).items()},
    )
