"""Sample times from arrival times.

A packet can be late but never early, so the true times lie along the lower edge of arrival time plotted against
sample count. A delay lifts single points off that edge; lost samples lift the edge itself, for good. The fit follows
the edge with straight pieces, and starts a new piece wherever the edge steps or bends.
"""

from itertools import pairwise

import numpy as np

from eeglab_desktop.core.bad_stamps import MendedStamps, mend_stamps, usable
from eeglab_desktop.core.stream import Array

BLOCK_S = 2.0  # long enough to hold one packet that was hardly delayed
_OWN_SLOPE_S = 20.0  # a shorter piece cannot tell its rate better than the whole recording does
RATE_TOLERANCE = 0.02
_UNSTEADY_TOLERANCE, _STEADY = 0.1, 0.003
_PAUSE_S, _LONGEST_PACKET_S = 0.75, 0.45


def block_minima(counts: Array, arrivals: Array, period_s: float, block_s: float = BLOCK_S) -> Array:
    """The index of the least delayed packet in each block of samples."""
    n_blocks = max(1, int((counts[-1] - counts[0]) * period_s / block_s))
    edges = np.searchsorted(counts, np.linspace(counts[0], counts[-1] + 1, n_blocks + 1))
    lateness = arrivals - counts * period_s
    return np.array([start + lateness[start:stop].argmin() for start, stop in pairwise(edges) if stop > start])


def robust_period(counts: Array, arrivals: Array, period_s: float, block_s: float = BLOCK_S) -> float:
    """Seconds per sample, starting from a guess. A median over blocks, so that gaps do not move it."""
    for _ in range(3):
        best = block_minima(counts, arrivals, period_s, block_s)
        if len(best) < 4:
            break
        slope = float(np.median(np.diff(arrivals[best]) / np.diff(counts[best])))
        if slope <= 0:
            break
        period_s = slope
    return period_s


def fit_times(counts: Array, arrivals: Array, sample_counts: Array, rate_hz: float) -> Array:
    """The time of each of `sample_counts`, given that the packet ending with sample `counts[i]` came at `arrivals[i]`.

    Counts ascend, and skip the samples that are known to be lost.
    """
    period = robust_period(counts, arrivals, 1 / rate_hz)
    lateness = arrivals - counts * period
    # The median absolute difference of two exponential delays is their mean times ln 2.
    jitter = float(np.median(np.abs(np.diff(lateness)))) / np.log(2) if len(counts) > 1 else 0.0
    blocks = np.split(lateness, np.flatnonzero(np.diff(counts * period // BLOCK_S)) + 1)
    jitter = max(
        jitter, float(np.median([np.median(block) - block.min() for block in blocks[:: 1 + len(blocks) // 200]]))
    )
    packets_per_block = len(counts) / len(blocks)
    step_limit = max(0.75 * period, 0.002, 12 * jitter)
    bend_limit = max(0.002, 12 * jitter / min(packets_per_block, 50))

    times = np.empty(len(sample_counts))
    pending = [(0, len(counts))]
    while pending:
        start, stop = pending.pop()
        x, y = counts[start:stop], lateness[start:stop]
        steps = np.diff(np.minimum.accumulate(y[::-1])[::-1])
        if len(steps) and steps.max() > step_limit:
            cut = start + 1 + int(steps.argmax())
            pending += [(start, cut), (cut, stop)]
            continue
        best = block_minima(x, arrivals[start:stop], period)
        slope = support_slope(x[best], y[best]) if (x[-1] - x[0]) * period >= _OWN_SLOPE_S else 0.0
        above = y - slope * (x - x[0])
        offset = above.min()
        if len(best) > 1 and above[best].max() - offset > bend_limit:
            # The last packets of a piece always seem to step up, since nothing prompt follows them.
            margin = max(1, len(steps) // 8)
            inner = steps[margin:-margin]
            stepped = len(inner) and inner.max() > bend_limit
            cut = start + 1 + margin + int(inner.argmax()) if stepped else (start + stop) // 2
            pending += [(start, cut), (cut, stop)]
            continue
        first = np.searchsorted(sample_counts, counts[start - 1], "right") if start else 0
        last = np.searchsorted(sample_counts, x[-1], "right") if stop < len(counts) else len(times)
        piece = sample_counts[first:last]
        times[first:last] = piece * period + offset + slope * (piece - x[0])
    # Where pieces overlap, the later one had the prompter packet: squeeze the earlier one.
    floor = np.arange(len(times)) * (period / 2)
    return np.minimum.accumulate((times - floor)[::-1])[::-1] + floor


def support_slope(x: Array, y: Array) -> float:
    """The slope of the line under all points that lies closest to them: the lower hull's edge at the middle."""
    hull: list[tuple[float, float]] = []
    for point in zip(x.tolist(), y.tolist(), strict=True):
        while len(hull) > 1 and _slope(hull[-2], hull[-1]) >= _slope(hull[-1], point):
            hull.pop()
        hull.append(point)
    return next((_slope(left, right) for left, right in pairwise(hull) if right[0] >= x.mean()), 0.0)


def _slope(left: tuple[float, float], right: tuple[float, float]) -> float:
    return (right[1] - left[1]) / (right[0] - left[0])


def smooth_stamps(stamps: Array, rate_hz: float) -> Array:
    """A sender's own timestamps without their jitter or their bad values. Gaps stay, and so does the typical offset."""
    return times_from_stamps(stamps, rate_hz)[0]


def times_from_stamps(stamps: Array, rate_hz: float) -> tuple[Array, MendedStamps]:
    """Ascending times (n_samples,) from stamps that may be anything, and what had to be mended first."""
    period_s = stamp_period(stamps, rate_hz)
    mended = mend_stamps(stamps, period_s)
    if 0 < len(mended.replaced) == len(stamps):  # stamps that tell nothing do not tell the rate either
        return mended.stamps[0] + np.arange(len(stamps)) / rate_hz, mended
    steps = np.diff(mended.stamps) / period_s
    is_even = np.abs(steps - 1) < 1e-3
    if (is_even | (steps > 1.5)).all() and is_even.sum() >= len(steps) / 2:
        return mended.stamps, mended
    counts = np.arange(len(stamps))
    jumps = np.flatnonzero(steps > 1.5)
    anchors = np.unique(np.concatenate([counts[:: max(1, round(rate_hz / 25))], jumps, counts[-1:]]))
    since_start = mended.stamps - mended.stamps[0]
    times = fit_times(anchors, since_start[anchors], counts, 1 / period_s)
    return times + np.median(since_start[anchors] - times[anchors]) + mended.stamps[0], mended


def stamp_period(stamps: Array, stated_hz: float) -> float:
    """Seconds per sample as the stamps show them; by the stated rate where they show nothing else for sure."""
    rates_hz = _block_rates(stamps, stated_hz)
    if not len(rates_hz):
        return 1 / stated_hz
    low, middle, high = np.percentile(rates_hz, [25, 50, 75], method="nearest")
    is_sure = high - low < abs(middle - stated_hz) and 1e-3 < middle / stated_hz < 1e3
    return 1 / float(middle) if is_sure else 1 / stated_hz


def _block_rates(times: Array, stated_hz: float | None) -> Array:
    """The rate in each of eight or more stretches. Bad stamps, gaps and resets spoil only a few of them."""
    rows = np.flatnonzero(usable(times))
    steps, counts = np.diff(times[rows]), np.diff(rows)
    if stated_hz and len(steps) and abs(np.median(steps) * stated_hz - 1) < RATE_TOLERANCE:
        unbroken = ~_are_holes(steps * stated_hz - counts, stated_hz)  # there may be one in every stretch
        steps, counts = steps[unbroken], counts[unbroken]
    if not (lag := min(1024, (len(steps) + 1) // 8)):
        return steps[:0]
    spans_s, sizes = (values[: len(steps) // lag * lag].reshape(-1, lag).sum(axis=1) for values in (steps, counts))
    forward = spans_s > 1e-9
    return sizes[forward] / spans_s[forward] if forward.mean() >= 0.5 else steps[:0]


def _are_holes(extra: Array, rate_hz: float) -> Array:
    """Which steps are surely missing samples, given by how many periods each is too long.

    A sender that states too high a rate also leaves steps that are too long, but one after each of its short packets.
    """
    is_long = extra > 0.5
    if is_long.any() and (extra > -0.1).mean() > 0.99:  # nothing came late and was made up for
        spacings = np.diff(np.flatnonzero(is_long), prepend=-1)
        is_whole = (np.abs(extra[is_long] - extra[is_long].round()) < 0.1).mean() > 0.9
        is_regular = (spacings == np.median(spacings)).mean() > 0.8
        if spacings.mean() > _LONGEST_PACKET_S * rate_hz or (is_whole and not is_regular):
            return is_long | (extra < -_PAUSE_S * rate_hz)
    return np.abs(extra) > _PAUSE_S * rate_hz


def measured_rate(times: Array, stated_hz: float | None = None) -> float | None:
    """Samples a second outside gaps, or None when there are too few to tell. Bad stamps do not move it."""
    rates_hz = _block_rates(times, stated_hz)
    return float(np.median(rates_hz)) if len(rates_hz) else None


def rate_of(times: Array, stated_hz: float) -> float:
    """The rate to use for a whole recording with these fitted times.

    The stated one stands when the times are too few to overrule it, or wander about not far from it: that is a sender
    that loses samples or stamps them badly, not a crystal that runs at another rate.
    """
    rates_hz = _block_rates(times, stated_hz)
    if not len(rates_hz):
        return stated_hz
    low, middle, high = (float(rate) for rate in np.percentile(rates_hz, [25, 50, 75]))
    is_steady, is_long = high - low < _STEADY * middle, len(times) > 10 * min(stated_hz, middle)
    is_far = abs(middle / stated_hz - 1) > _UNSTEADY_TOLERANCE
    adds_up = abs(len(times) / middle - len(times) / stated_hz) > 0.2
    is_sure = (is_steady and adds_up) or (is_long and is_far)
    return rate_to_use(stated_hz, middle) if is_sure and middle >= 1 else stated_hz


def rate_to_use(stated_hz: float, measured_hz: float | None) -> float:
    """The stated rate, unless the measured one is further off than drift and light packet loss can explain."""
    if measured_hz is None or abs(measured_hz / stated_hz - 1) < RATE_TOLERANCE:
        return stated_hz
    return round(measured_hz, 1)
