"""Continuous ratings, replayed from the journal's `trace` lines.

A line holds the moves of one slider or square since the line before. A rating stays where it was put until the next
move, and has no value at all before the first.
"""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from eeglab_desktop.core.stream import Array, Channel, SensorInfo, SensorSamples
from eeglab_desktop.study.journal import Event

TRACE_SCALE = (-1.0, 1.0)
EXPORT_HZ = 50.0


@dataclass(frozen=True)
class Trace:
    """What one `response` recorded in one trial, from `start` to `end` on the clock of the trial's part.

    `times` (n_moves,) ascend, and `values` is (n_moves, n_axes). A control that was never touched has no moves.
    """

    trial: int
    response: str
    axes: tuple[str, ...]
    start: float
    end: float
    times: Array
    values: Array

    def at(self, times: Array) -> Array:
        """The rating at these times, with a last axis for the `axes`. NaN before the first move and after the end."""
        unknown = np.full((1, len(self.axes)), np.nan)
        rows = np.where(times <= self.end, np.searchsorted(self.times, times, "right"), 0)
        return np.concatenate([unknown, self.values])[rows]

    def sampled(self) -> SensorSamples:
        """The rating at a regular rate. All trials of a part share one grid."""
        times = np.arange(np.ceil(self.start * EXPORT_HZ), np.ceil(self.end * EXPORT_HZ)) / EXPORT_HZ
        channels = tuple(Channel(axis, kind="aux", unit="") for axis in self.axes)
        return SensorSamples(SensorInfo(self.response, "Rating", channels, EXPORT_HZ), self.at(times), times)


def replay_traces(events: Iterable[Event]) -> dict[int, Trace]:
    """By trial number. The trace of a trial that never ended lasts until its last line."""
    starts: dict[int, float] = {}
    ends: dict[int, float] = {}
    lines: dict[int, list[Event]] = defaultdict(list)
    for event in events:
        if event["event"] == "trial_start":
            starts[event["trial"]] = event["time"]
        elif event["event"] == "trial_end":
            ends.setdefault(event["trial"], event["time"])
        elif event["event"] == "trace" and event["trial"] in starts:
            lines[event["trial"]].append(event)
    return {trial: _joined(own, starts[trial], ends.get(trial, float(own[-1]["time"]))) for trial, own in lines.items()}


def _joined(lines: list[Event], start: float, end: float) -> Trace:
    first = lines[0]
    moves = [move for line in lines if line["axes"] == first["axes"] for move in line["moves"] if move[0] <= end]
    table = np.array(sorted(moves, key=lambda move: move[0]), float).reshape(-1, 1 + len(first["axes"]))
    return Trace(first["trial"], first["response"], tuple(first["axes"]), start, end, table[:, 0], table[:, 1:])


def sampled_traces(events: Iterable[Event], trials: Iterable[int]) -> list[SensorSamples]:
    """One series for each slider or square, through these trials of one part."""
    traces, pieces = replay_traces(events), defaultdict(list)
    for piece in (traces[trial].sampled() for trial in trials if trial in traces):
        pieces[piece.info].append(piece)
    return [
        SensorSamples(info, np.concatenate([p.samples for p in own]), np.concatenate([p.times for p in own]))
        for info, own in pieces.items()
    ]


def trace_target(axis: str) -> str:
    """What a trace is called as a calibration's target, which tells it from a question of the same name."""
    return f"{axis} trace"
