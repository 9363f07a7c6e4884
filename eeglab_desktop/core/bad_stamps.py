"""Finding the timestamps that cannot be right, so that they never move the good ones.

A stamp's *level* is the stamp less its row's number of sampling periods. Among good stamps the level stays put, and
rises at a gap; it never falls. The stamps are cut into runs of one level, and the chain of runs that keeps the most
samples is believed. A fall that lasts is a clock that was reset.
"""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from eeglab_desktop.core.stream import GAP_S, Array

_LASTING_S = 2.0  # a clock that is wrong for longer than this, and does not come back, was reset
_LONGEST_GAP_S = 86_400.0  # a longer step forward is another clock, not a pause
_LARGEST_STAMP = 1e13
_DRIFT = 2e-4
_MOST_RUNS, _RUNS_BACK = 10_000, 2_000


@dataclass(frozen=True)
class MendedStamps:
    """`stamps` (n_samples,) are finite and on one clock. `replaced` holds the rows whose own stamp was clearly wrong.

    `resets` holds, for each jump of the clock, the first row after it and the seconds added to all stamps from there.
    """

    stamps: Array
    replaced: Array
    resets: tuple[tuple[int, float], ...] = ()


def usable(stamps: Array) -> Array:
    """Which stamps (n_samples,) are numbers that a clock could have given. A zero is one only where time starts."""
    found = np.abs(stamps) < _LARGEST_STAMP
    zeros, others = np.flatnonzero(stamps == 0), np.flatnonzero(found & (stamps != 0))
    if len(zeros) and len(others):
        following = stamps[others[np.minimum(np.searchsorted(others, zeros), len(others) - 1)]]
        found[zeros] = (np.abs(following) <= 1) & (zeros < others[-1])
    return found


def mend_stamps(stamps: Array, period_s: float) -> MendedStamps:
    """Replace each stamp that is missing or out of line by counting on from the last good one."""
    counted = np.arange(len(stamps)) * period_s
    rows = np.flatnonzero(usable(stamps) & ~_stuck(stamps, period_s))
    if len(rows) < 2:
        return _only_counted(stamps, rows, counted)
    levels = stamps[rows] - counted[rows]
    jitter_s = _jitter(levels, period_s)
    tolerance_s, clearly_s = max(0.75 * period_s, 4 * jitter_s), 0.75 * period_s + 12 * jitter_s
    if (np.abs(np.diff(levels)) > tolerance_s).sum() > _MOST_RUNS:  # too many to weigh, so the lone ones go first
        is_near = np.abs(levels - _running_median(levels)) < clearly_s
        rows, levels = rows[is_near], levels[is_near]
        if (np.diff(levels) < -_LASTING_S).sum() > _MOST_RUNS / 2:
            return _only_counted(stamps, rows, counted)
    while len(cuts := np.flatnonzero(np.abs(np.diff(levels)) > tolerance_s) + 1) > _MOST_RUNS:
        tolerance_s *= 2
    if not len(cuts) and len(rows) == len(stamps):
        return MendedStamps(stamps, rows[:0])
    firsts, lasts = np.append(0, cuts), np.append(cuts, len(rows)) - 1
    runs = _Runs(rows[firsts], rows[lasts], levels[firsts], levels[lasts])
    chain = _without_stray_ends(runs, _best_chain(runs, period_s, tolerance_s), period_s)

    least_fall_s = clearly_s + (GAP_S if jitter_s > period_s / 10 else 0)
    good, added_s, resets = np.zeros(len(stamps), bool), np.zeros(len(stamps)), []
    good[rows] = np.repeat(np.isin(np.arange(len(firsts)), chain), lasts - firsts + 1)
    if good.sum() < len(rows) / 4:
        return _only_counted(stamps, rows, counted)
    for before, after in pairwise(chain):
        row, rise_s = int(runs.first_row[after]), runs.first_level[after] - runs.last_level[before]
        # A clock that stood still in between, and never made up for it, has stepped back too.
        advance_s = stamps[row] - stamps[runs.last_row[before]]
        steps_back = rise_s < -least_fall_s and advance_s < (row - runs.last_row[before] - 1) * period_s / 2
        if steps_back or rise_s > _LONGEST_GAP_S:
            added_s[row:] -= rise_s
            resets.append((row, float(added_s[row])))

    good_rows = np.flatnonzero(good)
    places = np.searchsorted(good_rows, np.arange(len(stamps)), "right")
    previous, following = good_rows[np.maximum(places - 1, 0)], good_rows[np.minimum(places, len(good_rows) - 1)]
    expected = (stamps + added_s)[previous] + (counted - counted[previous])
    with np.errstate(invalid="ignore", over="ignore"):
        own = stamps + added_s
        # A packet that was held up is late, but no later than the next good one. The fit of sample times expects it.
        late = (own > expected) & (own < own[following] + clearly_s) & (following > previous)
        replaced = ~good & ~late & ~(np.abs(own - expected) < clearly_s)
    return MendedStamps(np.where(good | late, own, expected), np.flatnonzero(replaced), tuple(resets))


def _only_counted(stamps: Array, usable_rows: Array, counted: Array) -> MendedStamps:
    """Where the stamps make no sense at all, every sample is timed from the first of them."""
    start = float((stamps - counted)[usable_rows[0]]) if len(usable_rows) else 0.0
    return MendedStamps(start + counted, np.arange(len(stamps) if len(stamps) > 1 else 0))


def _stuck(stamps: Array, period_s: float) -> Array:
    """The repeats of a clock that stood still. A packet's samples may share a stamp, as may those after a stall."""
    starts = np.flatnonzero(np.append(True, stamps[1:] != stamps[:-1]))[: len(stamps)]
    lengths = np.diff(starts, append=len(stamps))
    if len(starts) in (0, len(stamps)):
        return np.zeros(len(stamps), bool)
    with np.errstate(invalid="ignore", over="ignore"):
        waited_s = np.diff(stamps[starts], prepend=stamps[0])
    stood_still = (lengths > 4 * np.median(lengths)) & (lengths * period_s > GAP_S)
    stuck = np.repeat((stood_still & (waited_s < lengths * period_s / 2)) | (len(starts) == 1), lengths)
    stuck[starts] = False
    return stuck


def _running_median(levels: Array) -> Array:
    from scipy.ndimage import median_filter

    return median_filter(levels, 9, mode="nearest")


def _jitter(levels: Array, period_s: float) -> float:
    """How far the level spreads within a typical stretch of up to two seconds."""
    size = max(2, min(round(_LASTING_S / period_s), len(levels) // 5))
    blocks = levels[: len(levels) // size * size].reshape(-1, size)
    low, high = np.percentile(blocks[:: 1 + len(blocks) // 200], [5, 95], axis=1, method="nearest")
    return min(float(np.median(high - low)), 1.0)


@dataclass(frozen=True)
class _Runs:
    """Stretches of stamps that agree among themselves. Each array is (n_runs,)."""

    first_row: Array
    last_row: Array
    first_level: Array
    last_level: Array

    @property
    def lengths(self) -> Array:
        return self.last_row - self.first_row + 1


def _best_chain(runs: _Runs, period_s: float, tolerance_s: float) -> list[int]:
    """The runs to believe: each earns its number of samples, and each reset of the clock costs two seconds' worth."""
    scores, links = runs.lengths.astype(float), np.full(len(runs.first_row), -1)
    reset_cost = min(_LASTING_S / period_s, scores.sum() / 8)
    for run in range(1, len(scores)):
        earlier = slice(max(0, run - _RUNS_BACK), run)
        rises_s = runs.first_level[run] - runs.last_level[earlier]
        skipped = runs.first_row[run] - runs.last_row[earlier] - 1
        slack_s = tolerance_s + _DRIFT * skipped * period_s
        gains = np.where((rises_s < -slack_s) | (rises_s > _LONGEST_GAP_S), -reset_cost, -0.25)
        # A clock that comes back to its very level was never reset, however long it was away.
        if len(level_with := np.flatnonzero(np.abs(rises_s) <= slack_s)):
            gains[level_with] = 0
            gains[level_with[-1]] = max(0, skipped[level_with[-1]] - reset_cost / 2)
        best = int(np.argmax(totals := scores[earlier] + gains))
        if totals[best] > 0:
            scores[run], links[run] = scores[run] + totals[best], earlier.start + best
    chain = [int(scores.argmax())]
    while links[chain[-1]] >= 0:
        chain.append(int(links[chain[-1]]))
    return chain[::-1]


def _without_stray_ends(runs: _Runs, chain: list[int], period_s: float) -> list[int]:
    """A first stamp that is too low, or a last one that is too high, looks like a gap with next to nothing beyond."""
    lengths = runs.lengths

    def is_stray(run: int, before: int, after: int) -> bool:
        gap_s = runs.first_level[after] - runs.last_level[before]
        return bool((lengths[run] <= 3 and gap_s > GAP_S) or (lengths[run] * period_s < 0.25 and gap_s > 10))

    while len(chain) > 1 and is_stray(chain[0], chain[0], chain[1]):
        chain = chain[1:]
    while len(chain) > 1 and is_stray(chain[-1], chain[-2], chain[-1]):
        chain = chain[:-1]
    return chain


def rows_in_order(stamps: Array, samples: Array, period_s: float) -> tuple[Array, int, int]:
    """The rows to keep, in order of time, with how many were repeated and how many were out of order.

    A row is a repeat when both its stamp and its values came before. Rows are moved only where they fill a hole in
    otherwise even stamps exactly, since jitter also makes stamps overlap.
    """
    rows, known = np.arange(len(stamps)), np.flatnonzero(usable(stamps))
    if (np.diff(stamps[known]) > 0).all():
        return rows, 0, 0
    by_time = known[np.argsort(stamps[known], kind="stable")]
    twins = np.flatnonzero(np.diff(stamps[by_time]) == 0)
    first, second = samples[by_time[twins]], samples[by_time[twins + 1]]
    same = ((first == second) | (np.isnan(first) & np.isnan(second))).all(axis=1) & np.nan_to_num(first).any(axis=1)
    # Where stamps are shared by a packet or rounded, two equal rows are chance.
    repeats = by_time[twins[same] + 1] if same.sum() > len(twins) / 2 else rows[:0]
    rows = np.delete(rows, repeats)

    places = np.flatnonzero(np.isin(rows, known))
    order = np.argsort(stamps[rows[places]], kind="stable")
    uneven = np.abs(np.diff(stamps[rows[places[order]]]) / period_s - 1) > 0.3
    n_moved = 0
    if len(uneven) and uneven.mean() < 0.1:
        ends = np.flatnonzero(np.maximum.accumulate(order) == np.arange(len(order))) + 1
        starts = np.append(0, ends[:-1])
        for start, stop in zip(starts[ends - starts > 1], ends[ends - starts > 1], strict=True):
            if not uneven[max(0, start - 1) : stop].any():
                rows[places[start:stop]] = rows[places[order[start:stop]]]
                n_moved += int(stop - start)
    return rows, len(repeats), n_moved
