"""Cutting spans into Welch's half-overlapping windows."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from eeglab_desktop.analysis.bands.choices import WINDOW_S
from eeglab_desktop.core.errors import UserError
from eeglab_desktop.core.stream import Array
from eeglab_desktop.trials.conditions import Conditions
from eeglab_desktop.trials.signals import Edges, SignalReader

_LENGTHS_S = (WINDOW_S, 1.0, 0.5)
_AFTER_AN_INSTANT_S = (0.0, 1.0)
_SLACK_S = 0.01  # a span that is a sample or two short still holds its last window
_VALUES_AT_ONCE = 2_000_000


@dataclass(frozen=True)
class Windows:
    """Some windows of EEG, (n_windows, n_channels, n_times), and the number of each one's span."""

    eeg_uv: Array
    rate_hz: float
    span_of: Array


def with_stretch(conditions: Conditions, stretch_s: tuple[float, ...]) -> tuple[Conditions, list[str]]:
    """Spans cut to these seconds from their start. Events that are too brief to measure get the second after them."""
    warnings = []
    if not stretch_s and conditions.kind in ("event", "press") and _typical_s(conditions) < _LENGTHS_S[-1] - _SLACK_S:
        stretch_s = _AFTER_AN_INSTANT_S
        warnings = ["The events are too brief to measure, so the second after each was used. --window sets another."]
    if not stretch_s:
        return conditions, []
    first, last = stretch_s
    spans = (replace(span, start=span.start + first, end=span.start + last) for span in conditions.spans)
    if conditions.kind in ("trial", "hold"):  # what follows their end belongs to another condition
        spans = (replace(new, end=min(new.end, old.end)) for new, old in zip(spans, conditions.spans, strict=True))
    return replace(conditions, spans=tuple(spans)), warnings


def window_length_s(conditions: Conditions) -> float:
    """The longest of 2, 1 and 0.5 s that a typical span of every level holds."""
    typical_s = _typical_s(conditions)
    for length_s in _LENGTHS_S:
        if length_s <= typical_s + _SLACK_S:
            return length_s
    raise UserError(
        f"The stretches of '{conditions.name}' typically last {max(typical_s, 0):.2f} s, and a spectrum needs "
        f"{_LENGTHS_S[-1]} s. Name the seconds to measure, as in --window 0 1, or use `analyse evoked`."
    )


def _typical_s(conditions: Conditions) -> float:
    levels, lengths_s = conditions.levels, np.array([span.end - span.start for span in conditions.spans])
    of_level = np.array([span.level for span in conditions.spans])
    is_in = [of_level == level for level in levels] if len(levels) == 2 else [np.ones(len(lengths_s), bool)]
    return min(float(np.median(lengths_s[each])) for each in is_in)


def each_batch(
    reader: SignalReader, conditions: Conditions, length_s: float, analytic_in: Edges | None = None
) -> Iterator[Windows]:
    """The windows that are good throughout, unfiltered or as the analytic signal of a band."""
    from scipy.fft import next_fast_len
    from scipy.signal import hilbert

    number_of = {id(span): number for number, span in enumerate(conditions.spans)}
    for example, spans in conditions.by_trial():
        starts, ends = np.array([[span.start, span.end] for span in spans]).T
        margin_s = max(0.0, example.trial.whole[0] - starts.min(), ends.max() - example.trial.whole[1])
        lowest_rate_hz = analytic_in and max(80.0, 3 * (analytic_in[1] or 0))
        signal = reader.read(example, analytic_in or (None, None), lowest_rate_hz, margin_s)
        eeg_uv, n_times, size = signal.eeg_uv, len(signal.times), round(length_s * signal.rate_hz)
        if n_times < size:
            continue
        if analytic_in:
            eeg_uv = hilbert(eeg_uv, next_fast_len(n_times))[:, :n_times]
        slack = round(_SLACK_S * signal.rate_hz)
        edges = zip(signal.index_of(starts), signal.index_of(ends), strict=True)
        each = [np.minimum(np.arange(a, b - size + slack + 1, size - size // 2), b - size) for a, b in edges]
        firsts, span_of = np.concatenate(each), np.repeat([number_of[id(s)] for s in spans], list(map(len, each)))
        is_inside = (firsts >= -slack) & (firsts <= n_times - size + slack)
        firsts, n_bad = np.clip(firsts, 0, n_times - size), np.concatenate([[0], np.cumsum(~signal.is_good)])
        kept = np.flatnonzero(is_inside & (n_bad[firsts + size] == n_bad[firsts]))
        view = np.lib.stride_tricks.sliding_window_view(eeg_uv, size, axis=1).swapaxes(0, 1)
        step = max(1, _VALUES_AT_ONCE // view[0].size)
        for rows in (kept[first : first + step] for first in range(0, len(kept), step)):
            yield Windows(view[firsts[rows]], signal.rate_hz, span_of[rows])
