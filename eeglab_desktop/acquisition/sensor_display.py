"""Sensors, and an amplifier's channels that are no electrodes, made ready for drawing."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from eeglab_desktop.acquisition.ring import RingBuffer
from eeglab_desktop.acquisition.sensors import SensorSnapshot
from eeglab_desktop.core.stream import Array, Channel, StreamInfo

_LANES = 4
_GAP_S = 0.3


@dataclass(frozen=True)
class SensorPage:
    """A few channels of one sensor, by their columns in `ring`."""

    title: str
    channels: dict[int, Channel]
    ring: RingBuffer
    rate_hz: float
    is_silent: bool = False


@dataclass(frozen=True)
class SensorTraces:
    """`heights` is (n_channels, n_points), each channel from 0 to 1 of its own range. NaN breaks a line."""

    times: Array
    heights: Array
    newest: Array


def sensor_pages(info: StreamInfo, ring: RingBuffer, sensors: Sequence[SensorSnapshot]) -> list[SensorPage]:
    """The pages of every sensor, and then those of the other channels in the EEG's own `ring`."""
    whole = [
        SensorPage(s.info.name, dict(enumerate(s.info.channels)), s.ring, s.info.rate_hz, s.is_silent) for s in sensors
    ]
    others = {column: channel for column, channel in enumerate(info.channels) if channel.kind == "aux"}
    pages = []
    for each in (*whole, SensorPage("Other channels", others, ring, info.rate_hz)):
        channels = list(each.channels.items())
        for first in range(0, len(channels), _LANES):
            shown = dict(channels[first : first + _LANES])
            title = f"{each.title}, {first + 1} to {first + len(shown)}" if len(channels) > _LANES else each.title
            pages.append(SensorPage(title, shown, each.ring, each.rate_hz, each.is_silent))
    return pages


def sensor_traces(page: SensorPage, since: float, n_pixels: int) -> SensorTraces | None:
    """The page's samples from the time `since` on; None if there are none. Thinning keeps the peaks."""
    stretch = page.ring.between(page.ring.row_at(since), page.ring.n_written, list(page.channels))
    if not len(stretch.times):
        return None
    times, values = stretch.times, np.where(np.isfinite(stretch.samples), stretch.samples, np.nan).astype(float)
    newest, step = values[-1], max(1, len(times) // max(1, n_pixels))
    if step > 2:
        starts = np.arange(0, len(times), step)
        extremes = np.stack([np.fmin.reduceat(values, starts), np.fmax.reduceat(values, starts)], axis=1)
        times, values = np.repeat(times[starts], 2), extremes.reshape(-1, values.shape[1])
    low, high = np.fmin.reduce(values), np.fmax.reduce(values)
    heights = np.where(high > low, (values - low) / np.where(high > low, high - low, 1), values * 0 + 0.5)
    if page.rate_hz:
        after_gaps = np.flatnonzero(np.diff(times) > _GAP_S + 2 * step / page.rate_hz) + 1
        times, heights = np.insert(times, after_gaps, times[after_gaps]), np.insert(heights, after_gaps, np.nan, axis=0)
    return SensorTraces(times, heights.T, newest)
