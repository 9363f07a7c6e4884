"""Rejecting the stretches that are still too large once the spatial steps are done."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from eeglab_desktop.core.stream import Array
from eeglab_desktop.study.cleaning import StretchRule
from eeglab_desktop.study.xdf import Part
from eeglab_desktop.trials.cleaning.filters import (
    ALPHA_BAND,
    JUDGED_BAND,
    blocks_of,
    columns_of,
    filter_taps,
    with_stop_bands,
)
from eeglab_desktop.trials.cleaning.fitted import SessionCleaning, Stretch

TIMES_MEDIAN, LIMITS_UV = 4.0, (100.0, 500.0)
_PIECES_IN_BLOCK, _MOST_MISSING = 60, 0.02


def find_stretches(
    parts: Mapping[tuple[str, int], Part], cleaning: SessionCleaning, limit_uv: float
) -> tuple[Stretch, ...]:
    """The seconds in which a good electrode drops out, or a cleaned one's range is over the limit.

    With no limit, each electrode's comes from its median range. Alpha does not count then, or closed eyes would go.
    """
    measured = {key: _measure(part, cleaning, with_alpha=bool(limit_uv)) for key, part in parts.items()}
    usable = np.concatenate([ranges[~drops.any(axis=1)] for _, ranges, drops in measured.values()])
    usual = np.median(usable, axis=0) if len(usable) else np.zeros(len(cleaning.channels))
    limits = np.full(len(usual), limit_uv) if limit_uv else np.clip(TIMES_MEDIAN * usual, *LIMITS_UV)
    stretches: list[Stretch] = []
    for (session, number), (edges, ranges, drops) in measured.items():
        is_bad = drops.any(axis=1) | (ranges > limits).any(axis=1)
        found = np.flatnonzero(is_bad)
        is_apart = (np.diff(found) > 1) | (edges[found[1:], 0] - edges[found[:-1], 1] > 0.1)
        for pieces in np.split(found, np.flatnonzero(is_apart) + 1) if len(found) else []:
            if drops[pieces].any():
                reason = f"{cleaning.channels[drops[pieces].sum(axis=0).argmax()]} is flat or missing"
            else:
                worst = (ranges[pieces].max(axis=0) / limits).argmax()
                reason = f"{ranges[pieces, worst].max():.0f} µV at {cleaning.channels[worst]}"
            stretches.append(Stretch(session, number, float(edges[pieces[0], 0]), float(edges[pieces[-1], 1]), reason))
    return tuple(stretches)


def _measure(part: Part, cleaning: SessionCleaning, *, with_alpha: bool) -> tuple[Array, Array, Array]:
    """For each second: its start and end, then each electrode's range after cleaning, and whether it dropped out."""
    rate_hz, columns = part.info.rate_hz, columns_of(part, cleaning.channels)
    size, taps = max(1, round(rate_hz)), filter_taps(rate_hz, JUDGED_BAND, cleaning.mains_hz)
    if not with_alpha and rate_hz / 2 > ALPHA_BAND[1] + 2:
        taps = with_stop_bands(taps, rate_hz, [ALPHA_BAND])
    edges, ranges, drops = [], [], []
    for block in blocks_of(part, _PIECES_IN_BLOCK * size):
        recorded, filtered = block.read(columns, taps, blanked=True)
        firsts = np.arange(0, recorded.shape[1], size)
        lengths = np.diff(firsts, append=recorded.shape[1])
        starts, lasts = part.times[block.first + firsts], part.times[block.first + firsts + lengths - 1]
        edges.append(np.c_[starts, lasts + 1 / rate_hz])
        cleaned = cleaning.apply(filtered)
        ranges.append((np.maximum.reduceat(cleaned, firsts, 1) - np.minimum.reduceat(cleaned, firsts, 1)).T)
        is_missing = np.add.reduceat(~np.isfinite(recorded), firsts, 1, int) > _MOST_MISSING * lengths
        drops.append(is_missing.T & cleaning.matrix.any(axis=0))
    return np.concatenate(edges), np.concatenate(ranges), np.concatenate(drops)


def with_rules(stretches: Sequence[Stretch], rules: Sequence[StretchRule]) -> tuple[Stretch, ...]:
    """Each rule takes the place of whatever was decided for its time, so that no two stretches overlap."""
    for rule in rules:
        others = []
        for each in stretches:
            if (each.session, each.part) != (rule.session, rule.part):
                others.append(each)
                continue
            ends = (replace(each, end=min(each.end, rule.start)), replace(each, start=max(each.start, rule.end)))
            others += [piece for piece in ends if piece.start < piece.end]
        reason = "rejected by hand" if rule.is_rejected else "kept by hand"
        stretches = [*others, Stretch(rule.session, rule.part, rule.start, rule.end, reason, rule.is_rejected, True)]
    return tuple(sorted(stretches, key=lambda each: (each.session, each.part, each.start)))
