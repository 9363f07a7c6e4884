"""Pulses on a spare output channel, which tell an amplifier on which sample each sound and event began."""

from bisect import bisect_right
from collections.abc import Iterable, Sequence

from eeglab_desktop.core.stream import Array

PULSE_S, PULSE_LEVEL = 0.01, 0.8
PULSES_APART_S = 0.05


def pulse_frames(times_s: Iterable[float], rate_hz: int, n_frames: int) -> tuple[int, ...]:
    """The first frame of each pulse that is sent with a clip of `n_frames`, in order.

    A pulse is left out if it follows the last too closely to be told from it, or if the clip would end during it.
    """
    frames: list[int] = []
    for frame in sorted(round(time * rate_hz) for time in times_s):
        fits = 0 <= frame <= n_frames - round(PULSE_S * rate_hz)
        if fits and (not frames or frame - frames[-1] >= round(PULSES_APART_S * rate_hz)):
            frames.append(frame)
    return tuple(frames)


def write_pulses(channel: Array, first: int, frames: Sequence[int], rate_hz: int) -> None:
    """Put the pulses that begin at `frames` into one buffer's channel, which begins at the clip's frame `first`."""
    width = round(PULSE_S * rate_hz)
    for frame in frames[bisect_right(frames, first - width) : bisect_right(frames, first + len(channel))]:
        channel[max(0, frame - first) : frame - first + width] = PULSE_LEVEL
