"""A Muse's sampling rate from the pace of its samples. The rate also tells the 2014 model from the later ones."""

from eeglab_desktop.core.sample_times import support_slope
from eeglab_desktop.core.stream import Array

MUSE_RATES_HZ = (220.0, 256.0, 500.0)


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
