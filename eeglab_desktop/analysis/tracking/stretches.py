"""Each trial's EEG beside its features, on the stimulus's clock, with hearings averaged and songs told apart."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.sparse.csgraph import connected_components

from eeglab_desktop.analysis.tracking.features import Features, moments_s
from eeglab_desktop.analysis.tracking.sounds import Unusable
from eeglab_desktop.core.errors import UserError
from eeglab_desktop.core.stream import Array
from eeglab_desktop.trials.conditions import Span
from eeglab_desktop.trials.signals import SignalReader

FEWEST_SONGS, SHORTEST_S = 3, 2.0
_N_PARTS = 5
_ALIKE_R, _ALIKE_FIRST_S, _ALIKE_WITHIN_S = 0.8, 30.0, 0.1


@dataclass(frozen=True)
class Stretch:
    """`features` is (n_times, n_features), and `eeg_uv` (n_times, n_channels) is zero where it is not good.

    `span` is the first of its hearings. Stretches that share one of their `names` are of the same song.
    """

    features: Array
    eeg_uv: Array
    is_good: Array
    span: Span
    names: frozenset[str]
    n_hearings: int = 1

    @property
    def stimuli(self) -> set[str]:
        """The names under which it was heard."""
        return {name.removeprefix("stimulus ") for name in self.names if name.startswith("stimulus ")}

    def cut(self, first: int, stop: int | None = None) -> "Stretch":
        """The same between two samples."""
        kept = slice(first, stop)
        return replace(self, features=self.features[kept], eeg_uv=self.eeg_uv[kept], is_good=self.is_good[kept])


class _Average:
    """Hearings of one sound, which may differ in length. Each sample is the mean of those that are good there."""

    def __init__(self, first: Stretch) -> None:
        self._whole, self._counts = first, first.is_good.astype(np.float32)

    def add(self, hearing: Stretch) -> None:
        whole, counts = self._whole, [self._counts, hearing.is_good.astype(np.float32)]
        longer, shorter = sorted([whole, hearing], key=lambda stretch: -len(stretch.is_good))
        self._counts, fewer = sorted(counts, key=lambda each: -len(each))
        longer.eeg_uv[: len(fewer)] += shorter.eeg_uv
        self._counts[: len(fewer)] += fewer
        self._whole = replace(
            longer, span=whole.span, names=whole.names | hearing.names, n_hearings=whole.n_hearings + 1
        )

    def mean(self) -> Stretch:
        eeg_uv = self._whole.eeg_uv / np.maximum(self._counts, 1)[:, None]
        return replace(self._whole, eeg_uv=eeg_uv, is_good=self._counts > 0)


@dataclass(frozen=True)
class Reading:
    """How the trials are read. The EEG before `skip_s` is not used. `same_song` labels trials by their keys."""

    feature_names: Sequence[str]
    band_hz: tuple[float, float]
    rate_hz: float
    skip_s: float
    averaged: bool
    same_song: Mapping[tuple[str, int], str]


def read_stretches(
    reader: SignalReader, spans: Sequence[Span], features: Features, reading: Reading
) -> tuple[list[Stretch], list[str]]:
    """The stretches in the order in which they were first heard, and warnings about the trials that gave none."""
    averages: dict[object, _Average] = {}
    left_out: dict[str, list[str]] = {}
    n_shorter = 0
    for span in spans:
        try:
            identity, hearing = _read_hearing(reader, span, features, reading)
        except Unusable as reason:
            left_out.setdefault(str(reason), []).append(span.example.trial.stimulus)
            continue
        n_shorter += len(hearing.is_good) < 0.9 * span.example.duration_s * reading.rate_hz
        if (key := identity if reading.averaged else span.example.key) in averages:
            averages[key].add(hearing)
        else:
            averages[key] = _Average(hearing)
    warnings = [
        f"Trials were left out ({len(names)}: {_some(names)}) because {reason}." for reason, names in left_out.items()
    ]
    if not averages:
        raise UserError(" ".join(["No trial has both EEG and this feature.", *warnings[:3]]))
    if n_shorter:
        warnings.append(f"In {n_shorter} trials the sound or the table ends early, and the EEG after it was not used.")
    return [average.mean() for average in averages.values()], warnings


def _some(names: Sequence[str]) -> str:
    different = list(dict.fromkeys(names))
    return ", ".join(different[:3]) + (" and others" if len(different) > 3 else "")


def _read_hearing(reader: SignalReader, span: Span, features: Features, reading: Reading) -> tuple[str, Stretch]:
    example, trial = span.example, span.example.trial
    if trial.coarse:
        raise Unusable("an external player played them, and they are timed only to a second or two")
    courses = [features.course(example, name) for name in reading.feature_names]
    n_times = min(int(example.duration_s * reading.rate_hz), *(len(course.values) for course in courses))
    seconds = moments_s(n_times, reading.rate_hz)
    values, is_used = np.column_stack([course.values[:n_times] for course in courses]), seconds >= reading.skip_s
    if is_used.sum() < SHORTEST_S * reading.rate_hz:
        raise Unusable(f"they last less than {reading.skip_s + SHORTEST_S:g} s")
    if not np.ptp(values[is_used], axis=0).any():
        raise Unusable("the feature does not change in them")
    eeg_uv, is_good = reader.read(example, reading.band_hz, 8 * reading.band_hz[1]).at(trial.time_at(seconds))
    if (is_good := is_good & is_used).sum() < SHORTEST_S * reading.rate_hz:
        raise Unusable(f"they have less than {SHORTEST_S:g} s of good EEG")
    names = {f"stimulus {trial.stimulus}", *(course.origin for course in courses), trial.sha256} - {""}
    if trial.audio:
        names.add(str(example.session.folder / trial.audio))
    if example.key in reading.same_song:
        names.add(f"label {reading.same_song[example.key]}")
    eeg_uv = np.ascontiguousarray((eeg_uv[reader.chosen] * is_good).T, np.float32)
    return " ".join(course.identity for course in courses), Stretch(values, eeg_uv, is_good, span, frozenset(names))


def number_songs(stretches: Sequence[Stretch], rate_hz: float) -> Array:
    """Each stretch's song, from 0. A shared name or file makes one song, and so does nearly the same course."""
    first_with: dict[str, int] = {}
    by_feature = zip(*(stretch.features.T for stretch in stretches), strict=True)
    is_same = np.all([_are_alike(courses, rate_hz) for courses in by_feature], axis=0)
    for row, stretch in enumerate(stretches):
        is_same[row, [first_with.setdefault(name, row) for name in stretch.names]] = True
    return np.asarray(connected_components(is_same, directed=False)[1])


def _are_alike(courses: Sequence[Array], rate_hz: float) -> Array:
    """Which pairs rise and fall together for as long as both last, as two encodings of one recording do."""
    n_times, step = round(_ALIKE_FIRST_S * rate_hz), round(_ALIKE_WITHIN_S * rate_hz)
    starts, lasts = (np.zeros((len(courses), n_times), np.float32) for _ in range(2))
    for row, course in enumerate(courses):
        later = course[round(rate_hz / 2) :]  # all sounds are alike in beginning from silence
        own = (later[step:] - later[:-step])[:n_times]
        starts[row, : len(own)], lasts[row, : len(own)] = own - own.mean(), 1
    power = starts**2 @ lasts.T
    shifts = range(step + 1)
    shared = np.max([starts[:, shift:] @ starts[:, : n_times - shift].T for shift in shifts], axis=0)
    return np.asarray(shared > _ALIKE_R * np.sqrt(power * power.T))


def cut_into_parts(stretches: Sequence[Stretch]) -> tuple[list[Stretch], Array]:
    """For too few songs: each stretch in five parts, and each part's number, which then stands for its song."""
    edges = np.linspace(0, max(len(stretch.is_good) for stretch in stretches), _N_PARTS + 1).astype(int)
    parts = [stretch.cut(*edges[number : number + 2]) for stretch in stretches for number in range(_N_PARTS)]
    return parts, np.tile(np.arange(_N_PARTS), len(stretches))
