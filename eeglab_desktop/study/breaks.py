"""Pauses that take no time in a recording. A part stores each as a marker, so all later times stay as they were."""

from dataclasses import replace

import numpy as np

from eeglab_desktop.core.stream import GAP_S, Marker, Recording

BREAKS = "breaks"  # the origin of these markers
BREAK = "BAD boundary"  # their text, which is MNE's for the place where two recordings were joined


def break_markers(recording: Recording) -> tuple[Marker, ...]:
    """A marker for each break, halfway between the samples on its two sides."""
    times = recording.times
    rows = (row for row in recording.breaks if 0 < row < len(times))
    return tuple(Marker(float(times[row - 1] + times[row]) / 2, BREAK, BREAKS) for row in rows)


def with_breaks_as_rows(stored: Recording) -> Recording:
    """A part's recording as a reader of any other file would give it."""
    rows = np.searchsorted(stored.times, [marker.time for marker in stored.markers if marker.origin == BREAKS])
    others = tuple(marker for marker in stored.markers if marker.origin != BREAKS)
    return replace(stored, markers=others, breaks=tuple(row for row in rows.tolist() if 0 < row < len(stored.times)))


def gaps_for_breaks(recording: Recording) -> list[tuple[float, float]]:
    """The stretches to leave out, in seconds, so that each break inside a stored recording becomes a gap.

    Everything that keeps windows from spanning a gap then keeps them from spanning a break.
    """
    times, shortest_gap_s = recording.times, GAP_S + 2 / recording.info.rate_hz
    return [
        (marker.time, marker.time + shortest_gap_s)
        for marker in recording.markers
        if marker.origin == BREAKS and len(times) and times[0] < marker.time < times[-1]
    ]
