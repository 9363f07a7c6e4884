"""What the gate's checks find in a live stream."""

import re
from collections.abc import Callable, Iterable

import numpy as np

from eeglab_desktop.acquisition.ring import RingBuffer
from eeglab_desktop.acquisition.tally import Tally
from eeglab_desktop.core.signal_checks import (
    amplitudes_uv,
    dead_channel_warnings,
    listed,
    rate_warnings,
    scale_warnings,
)
from eeglab_desktop.core.stream import Array, StreamInfo
from eeglab_desktop.dsp.artefacts import CLIPPED, FLAT, inspect

_CHECK_EVERY_S = 2.0
_CHECK_SIMULATED_EVERY_S = 30.0  # its electrodes never come loose, and a fast simulation would wait for the checks
_MOST_ROWS, _MOST_WARNINGS = 2000, 50
_ADVICE = "Set the channels' unit in the Connect tab, or in the headset's program."
_FIGURE = re.compile(r"(?<![\w-])(?<!Trial )\d[\d.e+-]*")  # a trial's number is a name


def merged(*groups: Iterable[str]) -> tuple[str, ...]:
    """Each warning once. Of those that differ only in their figures, the last stands in the place of the first."""
    by_words = {_FIGURE.sub("", warning): warning for group in groups for warning in group}
    return tuple(by_words.values())[:_MOST_WARNINGS]


def _fault_warnings(samples: Array, info: StreamInfo) -> list[str]:
    """Name the channels that the window's contact check calls clipped or flat, unless they do not move at all."""
    moving = {name: column for name, column in info.good_columns.items() if np.ptp(samples[:, column]) > 0}
    if not moving or len(samples) < min(_MOST_ROWS, info.rate_hz):
        return []
    faults = inspect(samples[:, list(moving.values())].T.astype(float), info.rate_hz).faults
    findings = {CLIPPED: "hit the limit of the amplifier's range", FLAT: "are nearly flat"}
    named = {fault: [name for name, own in zip(moving, faults, strict=True) if own == fault] for fault in findings}
    return [f"These channels {findings[fault]}: {listed(names)}." for fault, names in named.items() if names]


class StreamWarnings:
    """The warnings about one connection. `announce` hears of each once.

    What was mended or assumed stays. What is wrong with the signal goes again when it is put right, and
    so does what `of_sensors` returns.
    """

    def __init__(self, announce: Callable[[str], None]) -> None:
        self._announce = announce
        self._lasting: tuple[str, ...] = ()
        self._of_signal: tuple[str, ...] = ()
        self._announced: tuple[str, ...] = ()
        self._next_check_s = _CHECK_EVERY_S
        self.of_sensors: Callable[[], tuple[str, ...]] = tuple

    @property
    def current(self) -> tuple[str, ...]:
        """The warnings that hold now. Any thread may ask."""
        return self._lasting + self._of_signal + self.of_sensors()

    def add(self, warning: str) -> None:
        """Note something that holds for the rest of the connection."""
        self._lasting = merged(self._lasting, [warning])
        self._announce_news()

    def check_signal(self, ring: RingBuffer, info: StreamInfo, tally: Tally, *, is_last: bool = False) -> None:
        """Every few seconds, look at the scale, the channels and the rate of the newest samples."""
        seconds = tally.n_samples / info.rate_hz
        if tally.n_samples < 2 or (seconds < self._next_check_s and not is_last):
            return
        self._next_check_s = seconds + (_CHECK_SIMULATED_EVERY_S if info.simulated else _CHECK_EVERY_S)
        samples = ring.latest(min(_MOST_ROWS, round(_CHECK_EVERY_S * info.rate_hz) + 2)).samples
        with np.errstate(invalid="ignore", over="ignore"):
            # A wrong unit also makes channels look flat, and is the thing to put right first.
            of_size = scale_warnings(amplitudes_uv(samples, info), _ADVICE) or _fault_warnings(samples, info)
        self._of_signal = (
            *of_size,
            *dead_channel_warnings(samples, info, names_holes=False),
            *rate_warnings(info.rate_hz, None, tally.likely_rate_hz),
        )
        self._announce_news()

    def _announce_news(self) -> None:
        n_known = len(self._announced)
        self._announced = merged(self._announced, self.current)
        for warning in self._announced[n_known:]:
            self._announce(f"Warning: {warning}")
