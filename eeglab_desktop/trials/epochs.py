"""Epochs: the EEG around the start of each span, cut, corrected and rejected as MNE does it."""

from collections import Counter
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from eeglab_desktop.core.errors import UserError
from eeglab_desktop.core.stream import Array
from eeglab_desktop.trials.conditions import Conditions, Span
from eeglab_desktop.trials.signals import Edges, Signal, SignalReader

NO_EEG, BROKEN, TOO_LARGE, FLAT = "no EEG", "a gap or a rejected stretch", "too large", "flat"
MOST_VALUES = 500_000_000  # 2 GB
_FLAT_UV = 0.001
_MANY_LOST, _FEW_EPOCHS, _UNEQUAL_SHARE = 1 / 3, 10, 0.1


@dataclass(frozen=True)
class EpochRecipe:
    """How epochs are made.

    An epoch is rejected if it spans more than `reject_uv` from peak to peak on one of the electrodes `reject_on`; 0
    rejects none. The `baseline` is the mean up to time 0. `padding_s` is cut on both sides of the window, for wavelets;
    it must hold EEG, but its size is not judged. With `lowest_rate_hz`, only every n-th sample is kept.
    """

    band_hz: Edges = (1.0, 30.0)
    window_s: tuple[float, float] = (-0.1, 0.8)
    baseline: bool = True
    reject_uv: float = 100.0
    reject_on: Literal["all", "chosen"] = "all"
    padding_s: float = 0.0
    lowest_rate_hz: float | None = None

    def __post_init__(self) -> None:
        (low, high), (first, last) = self.band_hz, self.window_s
        if low and high and low >= high:
            raise UserError(f"The filter goes from {low:g} to {high:g} Hz. Give the lower edge first.")
        if last - first < 0.05:
            raise UserError(
                f"The epoch goes from {first:g} to {last:g} s. It must end at least 0.05 s after it starts."
            )
        if self.baseline and not first < 0 < last:
            raise UserError("A baseline needs an epoch that starts before 0 s and ends after it. Or turn it off.")


@dataclass(frozen=True)
class Epochs:
    """The epochs that were kept. `eeg_uv` is (n_epochs, n_channels, n_times), with an epoch for each of the `spans`.

    `dropped` has the other spans, each with its reason. `n_too_large` counts, for each electrode, the epochs in which
    it was over the limit, whether it was judged or not.
    """

    eeg_uv: Array
    times_s: Array
    rate_hz: float
    channels: tuple[str, ...]
    spans: tuple[Span, ...]
    dropped: tuple[tuple[Span, str], ...]
    n_too_large: Array
    warnings: tuple[str, ...] = ()

    @property
    def levels(self) -> Array:
        """Each epoch's level."""
        return np.array([span.level for span in self.spans], str)


def cut_epochs(reader: SignalReader, conditions: Conditions, recipe: EpochRecipe) -> Epochs:
    """An epoch around the start of each span, which may reach beyond its trial. None may be left: see `warnings`."""
    first_s, last_s = recipe.window_s[0] - recipe.padding_s, recipe.window_s[1] + recipe.padding_s
    trials = conditions.by_trial()
    rate_hz = min(_thinned(example.part.info.rate_hz, recipe) for example, _ in trials)
    times_s = np.arange(round(first_s * rate_hz), round(last_s * rate_hz) + 1) / rate_hz
    in_window = slice(*np.searchsorted(times_s, np.add(recipe.window_s, [-0.5 / rate_hz, 0.5 / rate_hz])))
    judged = reader.chosen if recipe.reject_on == "chosen" else slice(None)
    eeg_uv = _room_for(len(conditions.spans), len(reader.channels), len(times_s))
    kept: list[Span] = []
    dropped: list[tuple[Span, str]] = []
    n_too_large = np.zeros(len(reader.channels), int)
    for example, spans in trials:
        signal = reader.read(example, recipe.band_hz, recipe.lowest_rate_hz, max(-first_s, last_s) + 0.1)
        starts = np.array([span.start for span in spans])
        for span, centre in zip(spans, signal.index_of(starts) if len(signal.times) else starts * 0, strict=True):
            if isinstance(epoch := _epoch_at(signal, int(centre), times_s, rate_hz), str):
                dropped.append((span, epoch))
                continue
            range_uv = np.ptp(epoch[:, in_window], axis=1)
            n_too_large += (is_large := range_uv > (recipe.reject_uv or np.inf))
            if is_large[judged].any():
                dropped.append((span, TOO_LARGE))
            elif range_uv[reader.chosen].max() < _FLAT_UV:
                dropped.append((span, FLAT))
            else:
                eeg_uv[len(kept)] = epoch
                kept.append(span)
    eeg_uv = eeg_uv[: len(kept)]
    if recipe.baseline:
        eeg_uv -= eeg_uv[..., in_window.start : np.searchsorted(times_s, 0) + 1].mean(axis=-1, keepdims=True)
    epochs = Epochs(eeg_uv, times_s, rate_hz, tuple(reader.channels), tuple(kept), tuple(dropped), n_too_large)
    return replace(epochs, warnings=(*_losses(epochs, reader, recipe), *_imbalance(epochs, conditions.levels)))


def _thinned(rate_hz: float, recipe: EpochRecipe) -> float:
    """The rate that `SignalReader.read` gives."""
    if not (recipe.lowest_rate_hz and recipe.band_hz[1]):
        return rate_hz
    return rate_hz / max(1, int(rate_hz / recipe.lowest_rate_hz + 0.01))


def _room_for(*shape: int) -> Array:
    if np.prod(shape, dtype=float) > MOST_VALUES:
        raise UserError(
            "{} epochs of {} electrodes and {} samples do not fit in memory. Shorten the epochs.".format(*shape)
        )
    return np.empty(shape, np.float32)


def _epoch_at(signal: Signal, centre: int, times_s: Array, rate_hz: float) -> Array | str:
    """The (n_channels, n_times) epoch around this sample, or the reason why there is none."""
    first, last = centre + round(times_s[0] * signal.rate_hz), centre + round(times_s[-1] * signal.rate_hz)
    if first < 0 or last >= len(signal.times):
        return NO_EEG
    if not signal.is_good[first : last + 1].all():
        return BROKEN
    epoch = signal.eeg_uv[:, first : last + 1]
    if signal.rate_hz == rate_hz:
        return epoch
    from scipy.interpolate import CubicSpline  # for a participant whose recordings differ in rate

    return np.asarray(CubicSpline(np.arange(first, last + 1) - centre, epoch, axis=1)(times_s * signal.rate_hz))


def _losses(epochs: Epochs, reader: SignalReader, recipe: EpochRecipe) -> list[str]:
    """Sentences about the events that gave no epoch."""
    counts, n_events = Counter(reason for _, reason in epochs.dropped), len(epochs.spans) + len(epochs.dropped)
    why = {
        NO_EEG: "have no EEG for their whole epoch, which reaches past an end of the recording",
        BROKEN: "have a gap, a break or a rejected stretch in their epoch",
        FLAT: "have only flat EEG in their epoch",
    }
    found = [f"{counts[key]} of {n_events} events {why[key]}, and are left out." for key in why if counts[key]]
    if counts[TOO_LARGE] > _MANY_LOST * n_events:
        rows = [row for row in np.argsort(-epochs.n_too_large, kind="stable") if epochs.n_too_large[row]]
        worst = [row for row in rows if recipe.reject_on == "all" or row in reader.chosen][:3]
        elsewhere = ", judge only the chosen electrodes (--reject-on chosen)" * (worst[0] not in reader.chosen)
        found.append(
            f"{counts[TOO_LARGE]} of {n_events} epochs ({counts[TOO_LARGE] / n_events:.0%}) were rejected for spanning "
            f"over {recipe.reject_uv:g} µV, most often at {', '.join(epochs.channels[row] for row in worst)}. "
            f"Take out blinks and bad electrodes (--clean){elsewhere}, or raise the limit (--reject)."
        )
    return found


def _imbalance(epochs: Epochs, levels: list[str]) -> list[str]:
    """Sentences about levels that have few epochs, or that lost a larger share than the other."""
    from scipy.stats import fisher_exact

    kept, lost = Counter(span.level for span in epochs.spans), Counter(span.level for span, _ in epochs.dropped)
    if len(levels) > 2:
        return []
    found = [
        f"Only {kept[level]} epochs of '{level}' are left, so its average is mostly noise."
        for level in levels
        if 0 < kept[level] < _FEW_EPOCHS
    ]
    shares = [lost[level] / (lost[level] + kept[level]) for level in levels]
    if np.ptp(shares) > _UNEQUAL_SHARE and fisher_exact([[lost[each], kept[each]] for each in levels]).pvalue < 0.05:
        found.append(
            f"The conditions lost unequal shares of their epochs: {shares[0]:.0%} of '{levels[0]}' and "
            f"{shares[1]:.0%} of '{levels[1]}'. Blinks or movements may differ between them, also in the epochs left."
        )
    return found
