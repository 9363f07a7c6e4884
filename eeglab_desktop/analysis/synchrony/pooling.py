"""Two passes over the listeners: one fits the components, and one correlates them on the stimuli that were held out."""

from collections import Counter, defaultdict
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from eeglab_desktop.analysis.synchrony.components import covariances, fit_filters, patterns_of
from eeglab_desktop.analysis.synchrony.correlation import mean_r, pair_sums, shifted_sums, standardised
from eeglab_desktop.analysis.synchrony.edges import Edges
from eeglab_desktop.analysis.synchrony.hearings import SHORTEST_S, Listener
from eeglab_desktop.analysis.synchrony.shared_spectra import SharedSpectra
from eeglab_desktop.core.errors import UserError
from eeglab_desktop.core.stream import Array

N_FOLDS = 5
# Each fold's components are fitted on the others, so the folds' correlations rise and fall together by chance, which
# shifts do not show. On random matrices with five folds, this widens the spread by 1.2 to 1.5.
NULL_WIDENING = 1.5


@dataclass(frozen=True)
class Piece:
    """A stimulus, or a part of the only one, with the places of its listeners."""

    sound: str
    name: str
    samples: slice
    members: list[int]
    fold: int


@dataclass
class Pooled:
    """The `pair_sums` of all listeners: of single and of averaged hearings, by component, and by level."""

    codes: list[str]
    channels: list[str]
    patterns: Array
    spectra: SharedSpectra
    edges: Edges
    single: Any = 0.0  # (n_components, 2, n, n)
    averaged: Any = 0.0
    by_level: dict[str, Any] = field(default_factory=lambda: defaultdict(float))
    shifted: Any = 0.0  # (1 + n, n_shifts)
    stimuli: list[dict[str, Any]] = field(default_factory=list)


def common_channels(listeners: list[Listener]) -> list[str]:
    """The electrodes that more than half of the listeners have, or failing that, two of them."""
    names: list[str] = []
    for listener in listeners:
        known = set(listener.rows_of(names))
        names += [name for row, name in enumerate(listener.result["details"]["channels"]) if row not in known]
    counts = np.sum([[row is not None for row in listener.rows_of(names)] for listener in listeners], axis=0)
    if counts.max() < 2:
        raise UserError("No two listeners have an electrode of the same name, so their EEG cannot be compared.")
    least = max(2, min(counts.max(), len(listeners) // 2 + 1))
    return [name for name, count in zip(names, counts, strict=True) if count >= least]


def pieces_of(listeners: list[Listener], n_channels: int, rate_hz: float) -> list[Piece]:
    """The stimuli that two or more heard. If there is only one, its parts are held out in turn."""
    members = defaultdict(list)
    for place, listener in enumerate(listeners):
        for sound in listener.sounds:
            members[sound].append(place)
    pieces: list[Piece] = []
    for sound, places in members.items():
        if len(places) > 1:
            heard = [listeners[place].sounds[sound] for place in places]
            name, n_times = (
                Counter(h["name"] for h in heard).most_common(1)[0][0],
                max(max(h["lengths"]) for h in heard),
            )
            pieces.append(Piece(sound, name, slice(0, n_times), places, len(pieces) % N_FOLDS))
    if not pieces:
        raise UserError(
            "No two listeners heard the same sound. Trials count as the same by their sound file and the place in it, "
            "or where there is no file, by the name of their stimulus."
        )
    if len(pieces) > 1 or n_channels == 1:
        return pieces
    (only,) = pieces
    n_times = sorted(max(listeners[place].sounds[only.sound]["lengths"]) for place in only.members)[-2]
    if (n_parts := min(N_FOLDS, int(n_times / rate_hz / (2 * SHORTEST_S)))) < 2:
        raise UserError("The only stimulus is too short to fit components on. Name one electrode with --channels.")
    edges = np.linspace(0, n_times, n_parts + 1).astype(int).tolist()
    return [
        Piece(only.sound, f"{only.name}, part {k + 1}", slice(edges[k], edges[k + 1]), only.members, k)
        for k in range(n_parts)
    ]


def pool(
    listeners: list[Listener], channels: list[str], pieces: list[Piece], spectra: SharedSpectra, *, averaged: bool
) -> Pooled:
    """All sums. The null and the levels are of `averaged` hearings, or else of single ones."""
    folds = np.zeros((N_FOLDS, 2, len(channels), len(channels)))
    for piece in pieces if len(channels) > 1 else ():
        means = (listeners[i].hearings(piece.sound, channels, piece.samples).mean(axis=0) for i in piece.members)
        folds[piece.fold] += covariances(means, len(channels), piece.samples.stop - piece.samples.start)
    whole, rng = folds.sum(axis=0), np.random.default_rng(0)
    overall, filters = fit_filters(*whole), [fit_filters(*(whole - fold)) for fold in folds]
    filters = [-own if own[0] @ whole[0] @ overall[0] < 0 else own for own in filters]  # one polarity in all folds
    codes = [listener.result["participant"] for listener in listeners]
    pooled = Pooled(codes, channels, patterns_of(overall, whole[0]), spectra, Edges(spectra.rate_hz))
    for piece in pieces:
        _add_piece(pooled, listeners, piece, filters[piece.fold], rng, averaged)
    return pooled


def _add_piece(
    pooled: Pooled, listeners: list[Listener], piece: Piece, filters: Array, rng: np.random.Generator, averaged: bool
) -> None:
    """Only the components' time courses of this one stimulus are held for all listeners at once."""
    n_times, lengths = piece.samples.stop - piece.samples.start, [1] * len(listeners)
    single, mean = np.zeros((2, len(filters), 2, len(listeners), n_times), np.float32)
    by_level = defaultdict[str, Array](lambda: np.zeros((2, len(listeners), n_times), np.float32))
    for place in piece.members:
        eeg = listeners[place].hearings(piece.sound, pooled.channels, piece.samples)
        if not (n := eeg.shape[2]):
            continue
        is_good, lengths[place] = np.asarray(eeg.any(axis=1, keepdims=True)), n
        courses = filters @ eeg
        single[:, :, place, :n] = _combined(courses, is_good, averaged=False)
        mean[:, :, place, :n] = _combined(courses, is_good, averaged=True)
        levels = np.array(listeners[place].sounds[piece.sound]["levels"])
        for level in dict.fromkeys(levels.tolist()):
            rows = levels == level
            by_level[level][:, place, :n] = _combined(courses[rows, :1], is_good[rows], averaged=averaged)[0]
    pooled.single += np.array([pair_sums(*component) for component in single])
    pooled.averaged += np.array([pair_sums(*component) for component in mean])
    tested = (mean if averaged else single)[0]
    sums, shifted = pair_sums(*tested), shifted_sums(tested[0], lengths, rng)
    shifted *= NULL_WIDENING if len(pooled.channels) > 1 else 1
    pooled.shifted += shifted
    if piece.samples.start == 0:
        pooled.edges.add(tested, lengths)
    level_sums = {level: pair_sums(*courses) for level, courses in by_level.items()}
    for level, own in level_sums.items():
        pooled.by_level[level] += own
    if (r := mean_r(sums)) is not None:
        by_listener = {pooled.codes[i]: mean_r(sums[:, i]) for i in piece.members}
        pooled.stimuli.append(
            {"stimulus": piece.name, "r": r, "null_r_95": float(np.quantile(shifted[0], 0.95) / sums[1].sum())}
            | {"by_listener": by_listener, "by_level": {level: mean_r(own) for level, own in level_sums.items()}}
        )
        beats = [listeners[place].sounds[piece.sound]["beat"] for place in piece.members]
        pooled.spectra.add(piece.name, single[0, 0].sum(axis=0), next(filter(None, beats), None))


def _combined(courses: Array, is_good: Array, *, averaged: bool) -> Array:
    """(n_components, 2, n_times): one course for all of a listener's hearings, and each sample's weight.

    The product of two listeners' means of standardised courses is the mean product of their single hearings.
    """
    if averaged:
        weights = np.asarray(is_good.any(axis=0))
        mean = standardised(courses.sum(axis=0) / np.maximum(is_good.sum(axis=0), 1), weights)
    else:
        mean, weights = standardised(courses, is_good).mean(axis=0), is_good.mean(axis=0)
    return np.stack([mean, np.broadcast_to(weights, mean.shape)], axis=1)
