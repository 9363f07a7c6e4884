"""Other things than the brain that could explain a score.

Each check correlates a measure of every trial with the answers, within sessions. Where there are many measures, such
as one for each electrode, the largest correlation must beat the largest that shuffled answers give, which corrects
for their number (Nichols and Holmes 2002).
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from eeglab_desktop.calibration.caution import Caution, name_electrodes
from eeglab_desktop.calibration.sound_leak import find_sound_leak
from eeglab_desktop.calibration.surrogates import CoursePermutations
from eeglab_desktop.core.stream import Array, Place
from eeglab_desktop.trials.design import Design
from eeglab_desktop.trials.labels import LabelledTrials
from eeglab_desktop.trials.screening import Screening
from eeglab_desktop.trials.selection import Selection

_SUSPICIOUS_P, _SHUFFLES = 0.01, 399
_MUSCLE_SPANS_BANDS = 3
_NEIGHBOURS = 3  # on either side of a trial

_SESSION = Caution(
    "the differences between sessions",
    "The answer never varies within a session, so it cannot be told from the differences between sessions. Mix the "
    "kinds of song within each session.",
)
_TIME = Caution(
    "drift or tiredness",
    "The answers change with time in the session, so a model could be reading drift or tiredness. Shuffle the songs "
    "next time, and give breaks.",
)
_LENGTH = Caution(
    "the length of the trials",
    "Some answers come with longer trials than others, so a model could be reading how long a song played. Play "
    "every song for the same time.",
)
_MOVEMENT = Caution(
    "movement",
    "Some answers come with more artefacts than others, so a model could be reading movement. Ask the participant to "
    "sit still.",
)


@dataclass(frozen=True)
class _Answers:
    """The encoded answers (n_trials, n_columns), and shuffles of them as (n_shuffles, n_trials) indices."""

    values: Array
    orders: Array
    design: Design

    def correlations(self, measures: Array) -> Array:
        """(n_columns, ...), for measures (n_trials, ...)."""
        return np.tensordot(self._standard(self.values).T, self._standard(measures), 1)

    def threshold(self, measures: Array) -> float:
        """What the largest correlation with any of these measures must pass to be suspicious."""
        shuffled = self._standard(self.values[self.orders.T])
        largest = np.abs(np.tensordot(shuffled, self._standard(measures), (0, 0))).reshape(len(self.orders), -1).max(1)
        return float(np.sort(largest)[-round(_SUSPICIOUS_P * (len(largest) + 1))]) + 1e-9

    def go_with(self, measures: Array) -> bool:
        """Whether any of the measures (n_trials, ...) is suspicious."""
        return bool(np.abs(self.correlations(measures)).max() > self.threshold(measures))

    def _standard(self, values: Array) -> Array:
        centred = self.design.within_sessions(values)
        return centred / np.maximum(np.linalg.norm(centred, axis=0), 1e-6)


def constant_within_sessions(labels: Array, sessions: Sequence[str]) -> bool:
    """Whether each session has only one answer, so that the answer cannot be told from the day."""
    return len(set(zip(sessions, labels.tolist(), strict=True))) == len(set(sessions))


def find_cautions(trials: LabelledTrials, screening: Screening, whole: Selection | None = None) -> list[Caution]:
    """Everything besides the brain that goes with the labels, and a leak of the sound.

    If the trials are stretches of songs, the leak is looked for in the `whole` ones.
    """
    selection, channels = trials.selection, screening.channels
    leak = find_sound_leak(whole or selection, channels)
    if constant_within_sessions(trials.labels, selection.sessions):
        return [_SESSION, *leak]
    design, values, rng = Design.of(selection), trials.target.encode(trials.labels), np.random.default_rng(0)
    shuffles = CoursePermutations(design, values)
    # Artefacts drift as answers do, so their shuffles keep the course in time. Time itself needs free ones.
    in_course = _Answers(values, shuffles.draw(_SHUFFLES, rng), design)
    free = _Answers(values, shuffles.free.draw(_SHUFFLES, rng), design)

    rows = selection.rows_in(screening.selection)
    spectra = screening.spectra.of_trials(rows)
    found = _eyes(in_course, spectra.slow_db, channels, selection.places())
    found += _muscle(in_course, spectra.fast_db, channels)
    if not found and in_course.go_with(_ranks(screening.bad_shares[rows])):
        found.append(_MOVEMENT)
    of_design = ((_TIME, design.trends[:, :2]), (_LENGTH, design.log_lengths))
    return [*found, *leak, *(caution for caution, measures in of_design if free.go_with(measures))]


def _ranks(values: Array) -> Array:
    """Along the trials, so that one wild trial decides nothing."""
    from scipy.stats import rankdata

    return np.asarray(rankdata(values, axis=0))


def _with_local(decibels: Array, design: Design) -> Array:
    """Measures (n_trials, n_channels, n, ...), and after them the same against their neighbours in time: n doubles.

    A contact that changes through the sitting can be far larger than an artefact, and the second form is free of it.
    """
    is_near = design.same_recording & (design.distances <= _NEIGHBOURS)
    nearby_db = np.tensordot(is_near / is_near.sum(axis=1, keepdims=True), decibels, 1)
    return np.concatenate([decibels, decibels - nearby_db], axis=2)


def _sees_the_eyes(place: Place | None) -> bool:
    """The forehead does, and so do the temples and ears, against a reference in front. An unknown place may."""
    return place is None or place[1] > 0.4 or abs(place[0]) > 0.9


def _eyes(answers: _Answers, slow_db: Array, channels: Sequence[str], places: dict[str, Place]) -> list[Caution]:
    """Blinks and glances are large and slow. Slow waves that show only far from the eyes are something else."""
    rows = [row for row, name in enumerate(channels) if _sees_the_eyes(places.get(name))] or list(range(len(channels)))
    slow_db, channels = slow_db[:, rows], [channels[row] for row in rows]
    slow = _ranks(_with_local(slow_db, answers.design))
    evidence, threshold = np.abs(answers.correlations(slow)).max(axis=(0, 2)), answers.threshold(slow)
    if evidence.max() <= threshold:
        return []
    text = (
        f"Slow waves at {name_electrodes(channels, evidence, threshold)} go with the answers, so a model could be "
        "reading blinks or eye movements. Ask the participant to rest their eyes on one point, or to close them."
    )
    return [Caution("blinks or eye movements", text)]


def _muscle(answers: _Answers, fast_db: Array, channels: Sequence[str]) -> list[Caution]:
    """Muscle is broad, and the brain's rhythms are not: several wide bands in a row must each go with the answers."""
    if not fast_db.size:
        return []
    spans_db = sliding_window_view(fast_db, min(_MUSCLE_SPANS_BANDS, fast_db.shape[2]), axis=2)
    spans_db = _with_local(spans_db, answers.design)
    correlations, threshold = answers.correlations(_ranks(spans_db)), answers.threshold(_ranks(spans_db.mean(axis=3)))
    evidence = np.maximum(correlations.min(axis=3), -correlations.max(axis=3)).max(axis=(0, 2))
    if evidence.max() <= threshold:
        return []
    text = (
        f"Power over a broad band above 20 Hz at {name_electrodes(channels, evidence, threshold)} goes with the "
        "answers, so a model could be reading muscle. Ask the participant to relax their jaw, face and neck."
    )
    return [Caution("jaw, face or neck muscle", text)]
