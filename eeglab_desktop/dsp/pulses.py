"""Finding the sound card's timing pulses in an amplifier's input, and telling which is which."""

import numpy as np

from eeglab_desktop.core.errors import UserError
from eeglab_desktop.core.stream import Array

LONGEST_DELAY_S = 1.0
SEARCH_S = 2 * LONGEST_DELAY_S  # so that a regular train that is too late is not taken for an earlier one
_WANDER_S = 0.03  # how far one pulse's delay may lie from the usual one
_VOTE_S = 0.04
_EDGE_S = 0.002  # an edge's height is measured over this long
_FINEST_S = 0.002
_OVER_NOISE = 6.0
_BY_CHANCE = 1e-3
_ECHO_S = 0.035  # an input that rings or is AC-coupled repeats an edge within this time
_NOTHING = "No pulses that follow the sounds were found."
_IN_DOUBT = "The pulses fit more than one delay."


class NoPulses(UserError):
    """The input does not show for certain when the pulses came."""


def find_pulses(signal: Array, times: Array, sent: Array) -> Array:
    """How many seconds after each of the times `sent` its pulse began in `signal` (n_samples,); NaN if it is missing.

    A pulse has two edges, and either may be the rising one. The pulse begins at the one that comes first.
    """
    near = slice(*np.searchsorted(times, [sent[0] - SEARCH_S, sent[-1] + SEARCH_S]))
    is_known = np.isfinite(signal[near])
    signal, times = signal[near][is_known].astype(float), times[near][is_known]
    if len(times) < 16 or not (step_s := float(np.median(np.diff(times)))) > 0:
        raise NoPulses("Nothing was recorded there.")
    found = []
    for line in _lines(signal):
        both = [_vote(edges, sent) for edges in _edges(line, times, step_s, sent)]
        if len(fitting := [late_s for late_s in both if late_s is not None]) == 2:  # one alone may be the pulse's end
            found.append(min(fitting, key=lambda late_s: float(np.nanmedian(late_s))))
    if not found:
        raise NoPulses(_NOTHING)
    counts = np.isfinite(found).sum(axis=1)
    if np.ptp(np.nanmedian(found, axis=1)[counts >= 0.8 * counts.max()]) > 2 * step_s:
        raise NoPulses(_IN_DOUBT)
    return found[int(counts.argmax())]


def _lines(signal: Array) -> list[Array]:
    """The signal itself, or each bit of a digital port that carries other codes too."""
    changes = np.flatnonzero(np.diff(signal))
    is_coded = signal.min() >= 0 and signal.max() < 2**24 and not (signal % 1).any()
    if not (is_coded and len(changes) > 1 and np.median(np.diff(changes)) >= 2):
        return [signal]
    codes = signal.astype(np.int32)
    moving = int(np.bitwise_or.reduce(codes ^ codes[0]))
    return [(codes >> bit & 1).astype(float) for bit in range(24) if moving >> bit & 1]


def _edges(signal: Array, times: Array, step_s: float, sent: Array) -> list[Array]:
    """The times of the rising edges and of the falling ones, each where it is half done."""
    from scipy.signal import find_peaks

    span = max(2, round(_EDGE_S / step_s))
    change = signal[span:] - signal[:-span]
    change[times[span:] - times[:-span] > (span + 1.5) * step_s] = 0  # an edge in a gap has no time
    floor = _OVER_NOISE * 1.48 * float(np.median(np.abs(change)))
    # The usual height is taken near the sounds, so that a few large artefacts do not set it.
    bounds = np.searchsorted(times, [sent - LONGEST_DELAY_S / 10, sent + LONGEST_DELAY_S]).T
    heights = np.array([np.abs(change[first:stop]).max(initial=0) for first, stop in bounds])
    if not (heights > floor).any():
        return []
    least = max(floor, 0.4 * float(np.quantile(heights[heights > floor], 0.25)))
    found = []
    for sign in (1, -1):
        rows: list[int] = []
        for row in find_peaks(sign * change, height=least)[0]:
            if not rows or times[row] - times[rows[-1]] > _ECHO_S:
                rows.append(row)
        found.append(np.array([_half_way(signal, sign, times, row, span) for row in rows]))
    return found


def _half_way(signal: Array, sign: int, times: Array, row: int, span: int) -> float:
    """When the edge that is steepest from `row` to `row + span` passes half of its height."""
    first, last = row, row + span
    flat = 0.1 * sign * (signal[last] - signal[first]) / span
    while first > 0 and sign * (signal[first] - signal[first - 1]) > flat:
        first -= 1
    while last < len(signal) - 1 and sign * (signal[last + 1] - signal[last]) > flat:
        last += 1
    edge = sign * signal[first : last + 1]
    half = (edge[0] + edge.max()) / 2
    above = int(np.argmax(edge > half))
    return float(np.interp(half, edge[above - 1 : above + 1], times[first + above - 1 : first + above + 1]))


def match_pulses(heard: Array, sent: Array) -> Array:
    """How many seconds after each of the times `sent` its pulse was `heard`; NaN if it is missing."""
    if (late_s := _vote(heard, sent)) is None:
        raise NoPulses(_NOTHING)
    return late_s


def _vote(heard: Array, sent: Array) -> Array | None:
    """All pulses vote for one delay. None if chance would explain it; it is refused if another one fits as well."""
    from scipy.stats import binom

    heard = np.sort(heard)
    firsts, stops = np.searchsorted(heard, [sent - SEARCH_S, sent + SEARCH_S])
    if not (stops > firsts).any():
        return None
    of_sent = np.repeat(np.arange(len(sent)), stops - firsts)
    of_heard = np.concatenate([np.arange(first, stop) for first, stop in zip(firsts, stops, strict=True)])
    order = np.argsort(lags := heard[of_heard] - sent[of_sent])
    lags, of_sent, of_heard = lags[order], of_sent[order], of_heard[order]
    votes = np.searchsorted(lags, lags + _VOTE_S) - np.arange(len(lags))
    best = int(votes.argmax())
    usual_s = float(np.median(lags[best : best + votes[best]]))

    late_s, used = np.full(len(sent), np.nan), set()
    near = np.flatnonzero(np.abs(lags - usual_s) <= _WANDER_S)
    for pair in near[np.argsort(np.abs(lags[near] - usual_s))]:
        if np.isnan(late_s[of_sent[pair]]) and of_heard[pair] not in used:
            late_s[of_sent[pair]] = lags[pair]
            used.add(of_heard[pair])

    width_s = max(_FINEST_S, 2 * float(np.nanquantile(np.abs(late_s - usual_s), 0.9)))
    n_close = int((np.abs(late_s - usual_s) <= width_s / 2 + 1e-9).sum())
    # Edges may come in bursts, as those of music do, so they are counted close by as well.
    per_s = max((np.abs(lags - usual_s) < reach_s).sum() / (2 * reach_s * len(sent)) for reach_s in (0.1, SEARCH_S))
    by_chance = binom.sf(n_close - 1, len(sent), min(1.0, per_s * width_s)) * LONGEST_DELAY_S / width_s
    if len(used) < 3 or (by_chance > _BY_CHANCE and len(used) < len(np.unique(of_heard))):
        return None

    # In a regular train the same edges fit one period later, but for one at its end. Other edges must fit far worse.
    is_rival = np.abs(lags + _VOTE_S / 2 - usual_s) > _WANDER_S + _VOTE_S / 2
    others = lags[~np.isin(of_heard, list(used))]
    other_votes = (np.searchsorted(others, others + width_s) - np.arange(len(others))).max(initial=0)
    if votes[is_rival].max(initial=0) >= votes[best] or other_votes > max(2, 0.5 * n_close):
        raise NoPulses(_IN_DOUBT)
    if abs(usual_s) > LONGEST_DELAY_S:
        raise NoPulses(f"The pulses are {usual_s:.2f} s from their sounds, which is too far to be trusted.")
    return late_s


def without_strays(late_s: Array, tolerance_s: float) -> Array:
    """One sound's delays, with NaN for each that disagrees with its neighbours: something else came in its place."""
    from scipy.ndimage import median_filter

    kept, rows = late_s.copy(), np.flatnonzero(np.isfinite(late_s))
    if len(rows) >= 3:
        usual_s = median_filter(late_s[rows], 5, mode="mirror") if len(rows) >= 5 else np.median(late_s[rows])
        kept[rows[np.abs(late_s[rows] - usual_s) > max(tolerance_s, _FINEST_S)]] = np.nan
    return kept
