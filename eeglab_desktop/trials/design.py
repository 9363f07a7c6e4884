"""What is known of each trial without its EEG and its answer: which song it was, when it came, and how long it was."""

from dataclasses import dataclass

import numpy as np

from eeglab_desktop.core.stream import Array
from eeglab_desktop.trials.selection import Selection

_NEARBY_TRIALS = 2.0  # the likeness of two trials fades over this many places
_SAME_LENGTH = 0.02  # lengths that differ by less than this share are only rounded differently


@dataclass(frozen=True)
class Design:
    """Each array is (n_trials,).

    `parts` tells the recordings of one session apart. `positions` counts a session's trials from 0 in the order in
    which they were recorded, which need not be that of a trial table's rows.
    """

    stimuli: Array
    sessions: Array
    parts: Array
    positions: Array
    lengths_s: Array

    @classmethod
    def of(cls, selection: Selection) -> "Design":
        """The design of these trials."""
        sessions = np.array(selection.sessions)
        parts = np.array([example.trial.part for example in selection.examples])
        starts = np.array([example.trial.start for example in selection.examples])
        positions = np.empty(len(sessions), int)
        for session in set(selection.sessions):
            inside = np.flatnonzero(sessions == session)
            positions[inside[np.lexsort((starts[inside], parts[inside]))]] = np.arange(len(inside))
        lengths_s = np.array([example.duration_s for example in selection.examples])
        return cls(np.array(selection.stimuli), sessions, parts, positions, lengths_s)

    @classmethod
    def in_a_row(cls, n_trials: int) -> "Design":
        """Different songs of one length, heard one after the other in one recording."""
        rows = np.arange(n_trials)
        return cls(rows.astype(str), np.full(n_trials, ""), np.ones(n_trials, int), rows, np.ones(n_trials))

    def within_sessions(self, values: Array) -> Array:
        """Values (n_trials, ...) about their session's mean."""
        centred = np.array(values, float)
        for session in np.unique(self.sessions):
            centred[self.sessions == session] -= centred[self.sessions == session].mean(axis=0)
        return centred

    @property
    def songs(self) -> Array:
        """For each trial, a number from 0 that it shares with the other trials of its song."""
        return np.unique(self.stimuli, return_inverse=True)[1]

    @property
    def in_session(self) -> Array:
        """(n_trials, n_sessions), with a one for each trial's session."""
        return np.equal.outer(self.sessions, np.unique(self.sessions)).astype(float)

    @property
    def same_session(self) -> Array:
        """(n_trials, n_trials) of booleans."""
        return np.equal.outer(self.sessions, self.sessions)

    @property
    def same_recording(self) -> Array:
        """(n_trials, n_trials) of booleans."""
        return self.same_session & np.equal.outer(self.parts, self.parts)

    @property
    def distances(self) -> Array:
        """(n_trials, n_trials): how many places apart two trials were, and infinity if in different sessions."""
        return np.where(self.same_session, np.abs(np.subtract.outer(self.positions, self.positions)), np.inf)

    @property
    def nearness(self) -> Array:
        """(n_trials, n_trials): one for a trial with itself, fading with distance, and zero between sessions."""
        return np.exp(-self.distances / _NEARBY_TRIALS)

    @property
    def trends(self) -> Array:
        """(n_trials, 3): a line, a bow and an S-curve through each session, which are Legendre's polynomials."""
        time = 2 * (self.positions + 0.5) / self.same_session.sum(axis=1) - 1
        return np.polynomial.legendre.legvander(time, 3)[:, 1:]

    @property
    def log_lengths(self) -> Array:
        """(n_trials,) about their mean; all zero if the trials are equally long."""
        logs = np.log(np.maximum(self.lengths_s, 1e-3))
        return logs - logs.mean() if np.ptp(logs) > _SAME_LENGTH else np.zeros(len(logs))
