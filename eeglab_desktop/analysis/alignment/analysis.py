"""One participant's alignment, on songs that it was not fitted to."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from eeglab_desktop.analysis.alignment.clips import BANDS, MEASURES, Clips, flat
from eeglab_desktop.analysis.alignment.request import WINDOWS_S, AlignRequest
from eeglab_desktop.calibration.calibrate import SIGNIFICANCE
from eeglab_desktop.calibration.splits import SongPermutations, song_folds
from eeglab_desktop.calibration.validation import sequential_test
from eeglab_desktop.core.stream import Array
from eeglab_desktop.methods import graph_network
from eeglab_desktop.methods.lca import Projection, aligned_pair
from eeglab_desktop.trials.target import Target

_FOLDS, _SHUFFLES_AT_A_TIME, _GRAPH_PERMUTATIONS, _COURSE_WINDOW_S = 5, 25, 39, 1.5
Splits = Sequence[tuple[Array, Array]]


def song_splits(stimuli: Sequence[str], seed: int) -> list[tuple[Array, Array]]:
    tests = song_folds(stimuli, np.random.default_rng(seed), _FOLDS)
    return [(np.setdiff1d(np.arange(len(stimuli)), test), test) for test in tests]


def correlation(u: Array, v: Array) -> float:
    """About the training songs' means, which are zero: about the folds' own, leaving songs out would bias it."""
    return float(np.vdot(u, v) / (np.linalg.norm(u) * np.linalg.norm(v) + 1e-12))


class HeldOut:
    """Aligns any EEG features with one set of sound features. With no labels it is plain CCA."""

    def __init__(self, audio: Array, labels: Array | None, splits: Splits) -> None:
        self._audio, self._labels, self._splits = audio, labels, splits
        self._for_audio = [Projection.fit(audio[train], self._labels_of(train)) for train, _ in splits]

    def _labels_of(self, trials: Array) -> Array | None:
        return None if self._labels is None else self._labels[trials]

    def variates(self, eeg: Array) -> tuple[Array, Array]:
        """The EEG's and the sound's, (n_trials, n_windows), each from the fold that left the trial out."""
        u, v, first = np.zeros(eeg.shape[:2]), np.zeros(eeg.shape[:2]), None
        for (train, test), for_audio in zip(self._splits, self._for_audio, strict=True):
            lessons = eeg[train]
            to_u, to_v = aligned_pair(
                lessons, self._audio[train], Projection.fit(lessons, self._labels_of(train)), for_audio
            )
            first = to_v(self._audio) if first is None else first
            sign = 1 if np.vdot(to_v(self._audio), first) >= 0 else -1  # a pair's sign is arbitrary, and leaves r alone
            u[test], v[test] = sign * to_u(eeg[test]), sign * to_v(self._audio[test])
        return u, v

    def r(self, eeg: Array) -> float:
        return correlation(*self.variates(eeg))


def _both_ways(eeg: Array, audio: Array, labels: Array | None, held_out: HeldOut) -> dict[str, float]:
    everything = np.arange(len(eeg))
    return {"r": held_out.r(eeg), "r2_in_sample": HeldOut(audio, labels, [(everything, everything)]).r(eeg) ** 2}


def _shuffled(
    held_out: HeldOut, eeg: Array, observed: float, clips: Clips, strata: list[str], request: AlignRequest
) -> dict[str, float]:
    """Each sound and its label get another song's EEG, and everything is fitted again."""
    orders, rng = SongPermutations(clips.stimuli, strata), np.random.default_rng(request.seed)

    def draw(count: int) -> Array:
        return np.array([held_out.r(eeg[order]) for order in orders.draw(count, rng)])

    p_value, null = sequential_test(draw, observed, request.permutations, _SHUFFLES_AT_A_TIME, float)
    return {"r": float(null.mean()), "p_value": p_value}


def _graph_check(clips: Clips, eeg: Array, splits: Splits, request: AlignRequest) -> dict[str, float]:
    graphs = graph_network.as_graphs(eeg.mean(axis=1).reshape(len(eeg), -1, eeg.shape[-1]), len(clips.channels))
    orders, rng = SongPermutations(clips.stimuli, clips.sessions), np.random.default_rng(request.seed)

    def score(labels: Array) -> float:
        guesses = np.empty_like(labels)
        for train, test in splits:
            guesses[test] = graph_network.classify(graphs, labels, train, test, request.seed)
        return float(Target("", clips.classes).score(labels, guesses))

    observed, most = score(clips.labels), min(_GRAPH_PERMUTATIONS, request.permutations)
    p_value, _ = sequential_test(
        lambda _: np.array([score(clips.labels[orders.draw(1, rng)[0]])]), observed, most, 1, float
    )
    return {"score": observed, "baseline": 1 / len(clips.classes), "p_value": p_value}


def _by_window(clips: Clips, splits: Splits, chosen: list[int]) -> dict[str, Any]:
    """The paper's figures. They describe, and are not tested."""
    from sklearn.metrics import silhouette_score

    ends = np.array(np.triu_indices(len(clips.channels), 1))
    found: dict[str, Any] = {
        key: [] for key in ("windows_s", "measures", "electrodes", "bands", "clustering", "contributions")
    }
    for window_s in (length for length in WINDOWS_S if length <= clips.seconds):
        eeg, audio = clips.windows(window_s)
        held_out, own = HeldOut(audio, clips.labels, splits), eeg[:, :, chosen]
        found["windows_s"].append(window_s)
        found["measures"].append(
            {m: _both_ways(flat(eeg[:, :, i]), audio, clips.labels, held_out) for m, i in MEASURES.items()}
        )
        found["electrodes"].append(
            [held_out.r(flat(own[..., (ends == e).any(axis=0)])) for e in range(len(clips.channels))]
        )
        by_band = [held_out.variates(flat(own[:, :, :, band])) for band in range(len(BANDS))]
        found["bands"].append([correlation(u, v) for u, v in by_band])
        if window_s == _COURSE_WINDOW_S:
            found["course"] = [[correlation(*moment) for moment in zip(u.T, v.T, strict=True)] for u, v in by_band]
        u, v = held_out.variates(flat(own))
        centred = (own - own.mean(axis=(0, 1))).reshape(v.size, -1, own.shape[-1])
        r_squared = np.einsum("w,wlp->lp", v.ravel() / (np.linalg.norm(v) + 1e-12), centred) ** 2 / (
            np.sum(centred**2, axis=0) + 1e-12
        )
        found["contributions"].append(
            [float(r_squared[:, (ends == e).any(axis=0)].mean()) for e in range(len(clips.channels))]
        )
        points = np.column_stack([u.mean(axis=1), v.mean(axis=1)])
        found["clustering"].append(float(silhouette_score(points, clips.labels)))
    return found


def analyse(clips: Clips, request: AlignRequest) -> dict[str, Any]:
    splits, chosen = song_splits(clips.stimuli, request.seed), MEASURES[request.connectivity]
    connectivity, audio = clips.windows(request.window_s)
    eeg, held_out = flat(connectivity[:, :, chosen]), HeldOut(audio, clips.labels, splits)
    scores = _both_ways(eeg, audio, clips.labels, held_out)
    strata = [f"{session}/{label}" for session, label in zip(clips.sessions, clips.labels, strict=True)]
    shuffled, within = (
        _shuffled(held_out, eeg, scores["r"], clips, each, request) for each in (clips.sessions, strata)
    )
    return {
        **scores,
        "baseline": shuffled["r"],
        "p_value": shuffled["p_value"],
        "usable": scores["r"] > 0 and shuffled["p_value"] < SIGNIFICANCE,
        "within_quadrants": within,
        "plain_cca": _both_ways(eeg, audio, None, HeldOut(audio, None, splits)),
        "graph_network": _graph_check(clips, connectivity[:, :, chosen], splits, request),
        "n_trials": len(clips.labels),
        "n_left_out": len(clips.selection.left_out),
        "channels": clips.channels,
        "notes": clips.selection.notes,
        "simulated": clips.selection.examples[0].part.info.simulated,
        "details": _by_window(clips, splits, chosen),
        # For leaving participants out.
        "trials": {
            "stimuli": clips.stimuli,
            "labels": [clips.classes[label] for label in clips.labels],
            "eeg": eeg.mean(axis=1).astype(float).round(4).tolist(),
            "audio": audio.mean(axis=1).tolist(),
        },
    }
