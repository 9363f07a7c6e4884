"""Bringing the streams of an XDF file onto one clock."""

import numpy as np

from eeglab_desktop.core.bad_stamps import usable
from eeglab_desktop.core.stream import Array
from eeglab_desktop.exchange.formats.xdf_streams import Stream

_RESET_S = 1.0  # a clock's offset drifts by far less between two measurements
_NEAR_S = 30.0
_OTHER_CLOCK_S = 86_400.0
_DRIFT_S = 1.0  # a recorder stores what it has about twice a second, so the file's order tells no less than this


def _offsets(stream: Stream) -> Array:
    """The sound measurements as (n, 3): place in the file, sender's time and offset."""
    offsets = np.array(stream.offsets, float).reshape(-1, 3)
    return offsets[(np.abs(offsets) < 1e13).all(axis=1)]


def recorder_stamps(stream: Stream) -> Array:
    """The stream's stamps (n_samples,) on the recorder's clock. Bad ones become NaN, or stay bad.

    A sender that was restarted has a new clock, so the offsets are fitted in pieces. Stamps that the sender took from
    another clock than LSL's, such as Unix time, are left alone, since the offsets do not speak of that clock.
    """
    stamps, offsets = np.concatenate(stream.stamps), _offsets(stream)
    if not len(offsets) or not offsets[:, 2].any():
        return stamps
    stamps = np.where(usable(stamps), stamps, np.nan)
    if not on_lsl_clock(stream, stamps):
        return stamps
    pieces = np.split(offsets, np.flatnonzero(np.abs(np.diff(offsets[:, 2])) > _RESET_S) + 1)
    # A lone measurement between two that agree is a bad one.
    pieces = [
        piece
        for n, piece in enumerate(pieces)
        if len(piece) > 1 or not 0 < n < len(pieces) - 1 or abs(pieces[n - 1][-1, 2] - pieces[n + 1][0, 2]) > _RESET_S
    ]
    places, result, best = stream.sample_places, stamps.copy(), np.full(len(stamps), np.inf)
    for piece in pieces[:100]:
        away_s = _distance(stamps, piece[:, 1])
        # Where the old clock and the new one showed the same times, the place in the file decides.
        distance = np.maximum(away_s - _NEAR_S, 0) + _distance(places, piece[:, 0]) / (places[-1] + piece[-1, 0])
        nearer = distance < best
        result[nearer], best[nearer] = stamps[nearer] + _fitted_offsets(piece, stamps[nearer]), distance[nearer]
    return result


def _distance(values: Array, span: Array) -> Array:
    return np.maximum(np.maximum(span.min() - values, values - span.max()), 0)


def _fitted_offsets(piece: Array, stamps: Array) -> Array:
    """A straight line through the measurements, by medians, so that a few slow ones do not tilt it."""
    times, offsets, half = piece[:, 1] - piece[0, 1], piece[:, 2], len(piece) // 2
    spans, rises = (values[len(piece) - half :] - values[:half] for values in (times, offsets))
    slope = float(np.median(rises[spans > 0] / spans[spans > 0])) if (spans > 0).any() else 0.0
    return float(np.median(offsets - slope * times)) + slope * (stamps - piece[0, 1])


def on_lsl_clock(stream: Stream, stamps: Array) -> bool:
    """Whether the stream's raw `stamps` are on the clock whose offsets were measured."""
    offsets, known = _offsets(stream), stamps[usable(stamps)]
    return bool(len(offsets) and len(known) and np.median(_distance(known, offsets[:, 1])) < _OTHER_CLOCK_S)


def _stamps_before(signal: Stream, stamps: Array, places: Array) -> Array:
    """The signal's last stamp before each place in the file; NaN for a place that is not among its pieces."""
    n_before = np.searchsorted(signal.sample_places, places)
    is_among = (n_before > 0) & (n_before < len(stamps)) & (np.diff(n_before, prepend=-1) > 0)
    return np.where(is_among & usable(stamps)[n_before - 1], stamps[n_before - 1], np.nan)


def on_clock_of(signal: Stream, signal_stamps: Array, other: Stream, what: str = "markers") -> tuple[Array, list[str]]:
    """Another stream's stamps on the clock of `signal_stamps`, with a warning if that clock had to be guessed."""
    stamps = recorder_stamps(other)
    known, signal_known = stamps[usable(stamps)], signal_stamps[usable(signal_stamps)]
    if not len(known) or not len(signal_known):
        return stamps, []
    span = np.percentile(signal_known, [0.1, 99.9], method="nearest")
    if (away_s := _distance(known, span).min()) < _NEAR_S:
        return stamps, []
    ends = np.cumsum([len(piece) for piece in other.stamps]) - 1
    shifts_s = _stamps_before(signal, signal_stamps, np.array(other.places)) - stamps[ends]
    shifts_s = shifts_s[np.isfinite(shifts_s)]
    starts = [offsets[0, 1:].sum() for stream in (signal, other) if len(offsets := _offsets(stream))]
    if len(shifts_s):
        shift_s, how = float(np.median(shifts_s)), "their places in the file, which may be a second off"
    elif starts and away_s > _OTHER_CLOCK_S and on_lsl_clock(other, np.concatenate(other.stamps)):
        shift_s = float(np.median(signal_known[:3])) - starts[0]
        how = "taking the EEG to begin when the recorder did, which may be several seconds off"
    else:
        return stamps, [f"The {what} of {other.header.name} may be on another clock than the EEG."]
    return stamps + shift_s, [
        f"The {what} of {other.header.name} are on another clock than the EEG, {abs(shift_s):.6g} s apart. They "
        f"were placed by {how}: too rough for evoked responses. For new recordings, set both programs to LSL's clock."
    ]


def drift_warnings(signal: Stream, stamps: Array) -> list[str]:
    """Name stamps that run away from the recorder's clock, as when a sender counts them out at a wrong rate."""
    offsets = _offsets(signal)
    lags_s = offsets[:, 1] + offsets[:, 2] - _stamps_before(signal, stamps, offsets[:, 0])
    lags_s = lags_s[np.isfinite(lags_s)]
    if len(lags_s) < 4:
        return []
    quarter = max(2, len(lags_s) // 4)
    if abs(drift_s := lags_s[-quarter:].min() - lags_s[:quarter].min()) < _DRIFT_S:
        return []
    return [
        f"The timestamps of {signal.header.name} drift by at least {abs(drift_s):.1f} s against the recorder's clock, "
        "so markers from other programs may be as far off. Check the sampling rate in the headset's program."
    ]
