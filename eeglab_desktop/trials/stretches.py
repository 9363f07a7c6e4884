"""Cutting songs into stretches, each with the mean of the continuous rating that followed it.

Every song is cut at the same seconds. Any song's trace then fits any other song's EEG, which the test relies on.
"""

from dataclasses import dataclass, replace

import numpy as np

from eeglab_desktop.core.errors import UserError
from eeglab_desktop.core.stream import Array
from eeglab_desktop.core.text import folded
from eeglab_desktop.study.study import Study
from eeglab_desktop.study.traces import TRACE_SCALE, Trace, replay_traces, trace_target
from eeglab_desktop.trials.selection import Example, Selection

LAG_S = 2.0  # listeners' traces follow the music by 1 to 3 s (Schubert 2004). Searching for it would flatter the score.
_SHORTEST_STRETCH_S, _MOST_STRETCHES = 4.0, 20
_TICKS_A_SECOND, _POINTS_A_STRETCH = 10, 200


@dataclass(frozen=True)
class Stretch(Example):
    """A piece of a trial, which is measured like a short trial of its own. `place` counts from 0 within the song."""

    place: int

    @property
    def key(self) -> tuple[str, int]:
        """Differs for each stretch of a trial."""
        return f"{self.trial.session}/{self.place}", self.trial.number


@dataclass(frozen=True)
class TracedTrials:
    """The whole trials, and their `ratings` (n_trials, n_stretches). `edges_s` bounds the stretches of each song."""

    selection: Selection
    edges_s: Array
    ratings: Array

    def stretches(self) -> Selection:
        """All stretches in the order heard, with their ratings as answers."""
        found = []
        for example, ratings in zip(self.selection.examples, self.ratings, strict=True):
            edges = (example.trial.start + self.edges_s).tolist()
            for place, rating in enumerate(ratings.tolist()):
                trial = replace(example.trial, start=edges[place], end=edges[place + 1])
                found.append(
                    Stretch(
                        trial,
                        example.part,
                        rating,
                        example.session,
                        place,
                        cleaning=example.cleaning,
                        rejected=example.rejected,
                    )
                )
        return replace(self.selection, examples=tuple(found))

    def locate(self, stretches: Selection) -> tuple["TracedTrials", Array, Array]:
        """The trials that have any of these stretches, and for each stretch its trial among them and its place."""
        keys = [(each.trial.session, each.trial.number) for each in stretches.examples]
        kept = self.selection.without(["" if e.key in keys else "no clean window" for e in self.selection.examples])
        row_of = {example.key: row for row, example in enumerate(kept.examples)}
        places = [each.place for each in stretches.examples if isinstance(each, Stretch)]
        trials = TracedTrials(kept, self.edges_s, self.ratings[kept.rows_in(self.selection)])
        return trials, np.array([row_of[key] for key in keys]), np.array(places)


def traced_axis(study: Study, participant: str, target: str) -> str | None:
    """The trace that a target names, if any. The word "trace" may be left off unless an answer has the same name."""
    sessions = study.sessions(participant)
    axes = [axis for session in sessions for trace in replay_traces(session.events()).values() for axis in trace.axes]
    axis = next((each for each in axes if folded(target) in (folded(trace_target(each)), folded(each))), None)
    answers = (name for session in sessions for trial in session.trials() for name in trial.answers)
    return None if axis is None or folded(target) in map(folded, answers) else axis


def cut_traced_trials(selection: Selection, axis: str) -> TracedTrials:
    """Keep the trials in which the axis was traced, and cut them into stretches."""
    sessions = {example.session.name: example.session for example in selection.examples}
    traces = {
        (name, number): trace
        for name, session in sessions.items()
        for number, trace in replay_traces(session.events()).items()
        if axis in trace.axes
    }
    traced = tuple(example for example in selection.examples if example.key in traces)
    return cut_by_traces(replace(selection, examples=traced), [traces[example.key] for example in traced], axis)


def cut_by_traces(selection: Selection, traces: list[Trace], axis: str) -> TracedTrials:
    """The same, given each trial's trace. Nothing is filled in where the rating had not been touched."""
    named = replace(selection, question=trace_target(axis), scale=TRACE_SCALE)
    touched = named.without(["" if len(trace.times) else "the rating was never touched" for trace in traces])
    pairs = list(zip(touched.require_enough().examples, (each for each in traces if len(each.times)), strict=True))
    spans = np.array([_rated_span(example, trace) for example, trace in pairs])
    first, last = _shared_span(spans)
    first_s, last_s = first / _TICKS_A_SECOND, last / _TICKS_A_SECOND
    n_stretches = min(_MOST_STRETCHES, int((last - first) // (_SHORTEST_STRETCH_S * _TICKS_A_SECOND)))
    if n_stretches < 1:
        raise UserError(
            f"These trials do not share {_SHORTEST_STRETCH_S + LAG_S:g} s in which '{axis}' was traced. Play longer "
            "excerpts, and ask the participant to move the rating as soon as each begins."
        )
    reasons = ["touched too late" if a > first else "too short" if b < last else "" for a, b in spans]
    points_s = np.linspace(first_s, last_s, 2 * n_stretches * _POINTS_A_STRETCH + 1)[1::2].reshape(n_stretches, -1)
    ratings = [
        trace.at(example.trial.start + LAG_S + points_s)[..., trace.axes.index(axis)].mean(axis=1).round(6)
        for (example, trace), reason in zip(pairs, reasons, strict=True)
        if not reason
    ]
    note = (
        f"Seconds {first_s:g} to {last_s:g} of each song are used, in {n_stretches} stretches. Each is paired with the "
        f"mean of the trace {LAG_S:g} s later, which allows for the listener's reaction."
    )
    kept = touched.without(reasons).with_notes(note).require_enough()
    return TracedTrials(kept, np.linspace(first_s, last_s, n_stretches + 1), np.array(ratings))


def _rated_span(example: Example, trace: Trace) -> tuple[int, int]:
    """The first and last moment of the trial's EEG that a rating follows, in ticks from its start."""
    start = example.trial.start
    first_s, last_s = max(0.0, trace.times[0] - start - LAG_S), min(example.duration_s, trace.end - start - LAG_S)
    return int(np.ceil(first_s * _TICKS_A_SECOND - 0.01)), int(np.floor(last_s * _TICKS_A_SECOND + 0.01))


def _shared_span(spans: Array) -> tuple[int, int]:
    """The span that keeps most EEG, among those that at least half of the trials' spans (n_trials, 2) cover."""
    firsts, lasts = np.unique(spans[:, 0]), np.unique(spans[:, 1])
    n_covering = (spans[:, 0] <= firsts[:, None]).astype(int) @ (spans[:, 1:] >= lasts)
    kept = np.where(2 * n_covering >= len(spans), n_covering * (lasts - firsts[:, None]), -np.inf)
    row, column = np.unravel_index(kept.argmax(), kept.shape)
    return int(firsts[row]), int(lasts[column])
