"""A Muse's sampling rate from the pace of its samples. The rate also tells the 2014 model from the later ones."""

import numpy as np

from eeglab_desktop.core.sample_times import support_slope
from eeglab_desktop.core.stream import Array

MUSE_RATES_HZ = (220.0, 256.0, 500.0)
_STRETCH_S, _STRETCHES_TO_AGREE = 1.5, 5
_STATE_IT = "Connect again with the rate stated: ?rate=220 for the 2014 model, ?rate=256 for later ones."


def rate_from_pace(counts: Array, arrivals: Array, *, is_museio: bool, before_hz: float | None) -> float | None:
    """The rate, given how many samples had come at each arrival; None until it shows.

    `before_hz` is the rate before a break. It stands unless another one is plain, since a bad link also slows the pace.
    """
    if not len(arrivals):
        return None
    # What came in the first moment may be a backlog, and what came before a long pause says nothing now.
    settled = arrivals > max(arrivals[0] + 0.1, arrivals[-1] - 6)
    if settled.sum() < 4:
        return None
    span_s = arrivals[-1] - arrivals[0]
    measured_hz = 1 / max(support_slope(counts[settled], arrivals[settled]), 1e-5)
    nearest_hz = min(MUSE_RATES_HZ, key=lambda rate: abs(rate - measured_hz))
    error = abs(measured_hz / nearest_hz - 1)
    # MuseIO states its rate once a second, which beats any measurement.
    if error < 0.02 and span_s > (2 if is_museio else 0.7):
        return nearest_hz
    if span_s > 2 and (before_hz or error < 0.06):
        return before_hz or nearest_hz
    return round(measured_hz) if span_s > 5 and measured_hz >= 50 else None


def odd_rate_warning(rate_hz: float) -> str:
    """For a measured rate that no Muse has."""
    return (
        f"The sampling rate was measured as {rate_hz:g} Hz, which no Muse has, so it and the forehead channels' names "
        f"may be wrong. {_STATE_IT}"
    )


class PaceCheck:
    """A busy computer can make the first second's pace look like another Muse's. This takes a longer look, once."""

    def __init__(self, taken_hz: float) -> None:
        self._taken_hz = taken_hz
        self._sizes: list[int] = []
        self._arrivals: list[float] = []
        self._votes: list[float] = []
        self._is_settled = False

    def see(self, n_samples: int, arrival: float) -> str:
        """Take in a burst, with the samples that were lost before it. Returns a warning, or an empty text."""
        if self._is_settled:
            return ""
        shown_hz = None
        if self._arrivals and arrival - self._arrivals[0] > _STRETCH_S:
            shown_hz = rate_from_pace(np.cumsum(self._sizes), np.array(self._arrivals), is_museio=False, before_hz=None)
            self._sizes, self._arrivals = [], []
        self._sizes.append(n_samples)
        self._arrivals.append(arrival)
        if not shown_hz:
            return ""
        self._votes.append(shown_hz)
        self._is_settled = self._votes.count(shown_hz) == _STRETCHES_TO_AGREE
        if not self._is_settled or shown_hz == self._taken_hz:
            return ""
        return (
            f"The Muse was taken to send at {self._taken_hz:g} Hz, but has since kept a pace of {shown_hz:g} Hz. Its "
            f"forehead channels may be misnamed: Fp1 and Fp2 on the 2014 model, AF7 and AF8 on later ones. {_STATE_IT}"
        )
