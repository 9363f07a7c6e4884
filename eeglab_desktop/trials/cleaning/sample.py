"""A sample of a session's EEG that is small enough to fit on, however long the session is."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from eeglab_desktop.core.stream import Array
from eeglab_desktop.dsp.artefacts import inspect
from eeglab_desktop.study.xdf import Part
from eeglab_desktop.trials.cleaning.filters import JUDGED_BAND, Block, blocks_of, columns_of, filter_taps

RATE_HZ, WINDOW_S = 100.0, 2.0
LONGEST_S = 600.0
_WINDOWS_IN_BLOCK = 10
_MAINS_HZ, _MAINS_STANDS_OUT = (50.0, 60.0), 1.5


@dataclass(frozen=True)
class Sample:
    """Windows spread evenly over the recording, in the judged band and at `RATE_HZ`.

    `windows_uv` is (n_windows, n_channels, n_times), and `faults` (n_windows, n_channels) has words such as "flat".
    `mains_hz` is the mains frequency that stands out in the recording, or zero.
    """

    windows_uv: Array
    faults: Array
    mains_hz: float


def spread_blocks(parts: Sequence[Part], longest_s: float) -> list[Block]:
    """Blocks of whole windows, evenly spread over the parts, that last about `longest_s` together at most."""
    blocks = [
        block
        for part in parts
        for block in blocks_of(part, _WINDOWS_IN_BLOCK * window_rows(part))
        if block.stop - block.first >= window_rows(part)
    ]
    total_s = sum((block.stop - block.first) / block.part.info.rate_hz for block in blocks)
    if total_s <= longest_s:
        return blocks
    places = np.linspace(0, len(blocks) - 1, max(1, round(len(blocks) * longest_s / total_s)))
    return [blocks[round(place)] for place in places]


def window_rows(part: Part) -> int:
    """How many of the part's samples make one window."""
    return max(2, round(WINDOW_S * part.info.rate_hz))


def draw_sample(parts: Sequence[Part], names: Sequence[str]) -> Sample:
    """The sample of these channels."""
    windows, faults, lines = [], [], []
    n_times = round(WINDOW_S * RATE_HZ)
    for block in spread_blocks(parts, LONGEST_S):
        rate_hz, size = block.part.info.rate_hz, window_rows(block.part)
        recorded, filtered = block.read(columns_of(block.part, names), filter_taps(rate_hz, JUDGED_BAND))
        places = np.arange(n_times) * size / n_times
        below, weights = places.astype(int), (places % 1).astype(np.float32)
        for first in range(0, recorded.shape[1] - size + 1, size):
            window = filtered[:, first : first + size]
            windows.append(window[:, below] * (1 - weights) + window[:, np.minimum(below + 1, size - 1)] * weights)
            faults.append(inspect(recorded[:, first : first + size], rate_hz).faults)
        lines.append(_mains_ratios(recorded, rate_hz))
    if not windows:
        return Sample(np.zeros((0, len(names), n_times), np.float32), np.zeros((0, len(names)), str), 0.0)
    ratios = np.median(lines, axis=0)
    mains_hz = _MAINS_HZ[int(ratios.argmax())] if ratios.max() > _MAINS_STANDS_OUT else 0.0
    return Sample(np.array(windows), np.array(faults), mains_hz)


def _mains_ratios(recorded: Array, rate_hz: float) -> list[float]:
    """How many times the power at each possible mains frequency is that of its surroundings."""
    from scipy.signal import welch

    hz, power = welch(np.nan_to_num(recorded, posinf=0, neginf=0), rate_hz, nperseg=max(2, round(rate_hz)))
    power, ratios = power.mean(axis=0, dtype=float), []
    for mains_hz in _MAINS_HZ:
        away = np.abs(hz - mains_hz)
        around = power[(away > 1.5) & (away < 4.5)]
        is_measured = mains_hz + 2 < rate_hz / 2 and around.any()
        ratios.append(float(power[away.argmin()] / around.mean()) if is_measured else 0.0)
    return ratios


def robust_size(values: Array) -> Array:
    """The standard deviation along the last axis, as the median deviation gives it. Rare large values do not count."""
    return np.asarray(1.4826 * np.median(np.abs(values - np.median(values, axis=-1, keepdims=True)), axis=-1))
