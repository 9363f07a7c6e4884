"""Epochs: the EEG around the start of each span, cut, corrected and rejected as MNE does it."""

from collections import Counter
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from eeglab_desktop.core.errors import UserError
from eeglab_desktop.core.stream import Array
from eeglab_desktop.trials.conditions import Conditions, Span
from eeglab_desktop.trials.signals import Edges, SignalReader

NO_EEG, BROKEN, TOO_LARGE, FLAT = "no EEG", "a gap or a rejected stretch", "too large", "flat"
USUAL_LIMIT_UV = 100.0
MOST_VALUES = 500_000_000  # 2 GB
_FLAT_UV = 0.001
_MANY_LOST, _FEW_EPOCHS, _UNEQUAL_SHARE = 1 / 3, 10, 0.1


@dataclass(frozen=True)
class EpochRecipe:
    """How epochs are made.

    An epoch is rejected if it spans more than `reject_uv` from peak to peak on one of the electrodes `reject_on`; 0
    rejects none. Where these two are left open, the rule is 100 µV on all electrodes, unless that would leave few
    epochs. The `baseline` is the mean up to time 0. `padding_s` is cut on both sides of the window, for wavelets; it
    must hold EEG, but its size is not judged. With `lowest_rate_hz`, only every n-th sample is kept.
    """

    band_hz: Edges = (1.0, 30.0)
    window_s: tuple[float, float] = (-0.2, 0.8)
    baseline: bool = True
    reject_uv: float | None = None
    reject_on: Literal["auto", "all", "chosen"] = "auto"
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

    `dropped` has the other spans, each with its reason. `reject_uv` is the limit that was used, on the rows `judged`.
    """

    eeg_uv: Array
    times_s: Array
    rate_hz: float
    channels: tuple[str, ...]
    spans: tuple[Span, ...]
    dropped: tuple[tuple[Span, str], ...]
    reject_uv: float = 0.0
    judged: tuple[int, ...] = ()
    warnings: tuple[str, ...] = ()

    @property
    def levels(self) -> Array:
        """Each epoch's level."""
        return np.array([span.level for span in self.spans], str)

    def within(self, window_s: tuple[float, float]) -> slice:
        """The samples from the one nearest to the first time to the one nearest to the last."""
        first, last = (round(time_s * self.rate_hz) - round(self.times_s[0] * self.rate_hz) for time_s in window_s)
        return slice(first, last + 1)


def cut_epochs(reader: SignalReader, conditions: Conditions, recipe: EpochRecipe) -> Epochs:
    """An epoch around the start of each span, which may reach beyond its trial. None may be left: see `warnings`."""
    epochs = _cut(reader, conditions, recipe)
    if epochs.spans:
        epochs = _reject(epochs, reader.chosen, recipe)
    if recipe.baseline:
        baseline_uv = epochs.eeg_uv[..., epochs.within((recipe.window_s[0], 0))].mean(axis=-1, keepdims=True)
        np.subtract(epochs.eeg_uv, baseline_uv, out=epochs.eeg_uv)
    return replace(epochs, warnings=(*epochs.warnings, *_losses(epochs), *_imbalance(epochs, conditions.levels)))


def _cut(reader: SignalReader, conditions: Conditions, recipe: EpochRecipe) -> Epochs:
    """The epochs that have good EEG throughout."""
    first_s, last_s = recipe.window_s[0] - recipe.padding_s, recipe.window_s[1] + recipe.padding_s
    eeg_uv, times_s, rate_hz = np.zeros(0), np.zeros(0), 0.0
    kept: list[Span] = []
    dropped: list[tuple[Span, str]] = []
    for example, spans in conditions.by_trial():
        starts = np.array([span.start for span in spans])
        begins, ends = example.trial.whole
        margin_s = max(0.0, begins - starts.min() - first_s, starts.max() + last_s - ends) + 0.1
        signal = reader.read(example, recipe.band_hz, recipe.lowest_rate_hz, margin_s)
        if not rate_hz:  # the reader gives every trial at the same rate
            rate_hz = signal.rate_hz
            times_s = np.arange(round(first_s * rate_hz), round(last_s * rate_hz) + 1) / rate_hz
            eeg_uv = _room_for(len(conditions.spans), len(reader.channels), len(times_s))
        if not len(signal.times):
            dropped += [(span, NO_EEG) for span in spans]
            continue
        for span, centre in zip(spans, signal.index_of(starts).tolist(), strict=True):
            first = centre + round(first_s * rate_hz)
            there = slice(first, first + len(times_s))
            if first < 0 or there.stop > len(signal.times):
                dropped.append((span, NO_EEG))
            elif not signal.is_good[there].all():
                dropped.append((span, BROKEN))
            else:
                eeg_uv[len(kept)] = signal.eeg_uv[:, there]
                kept.append(span)
    return Epochs(eeg_uv[: len(kept)], times_s, rate_hz, tuple(reader.channels), tuple(kept), tuple(dropped))


def _reject(epochs: Epochs, chosen: list[int], recipe: EpochRecipe) -> Epochs:
    """Without the epochs that are too large or flat. The rule never looks at the levels."""
    ranges_uv = np.ptp(epochs.eeg_uv[..., epochs.within(recipe.window_s)], axis=-1)
    limit_uv, judged, warnings = _rejection_rule(ranges_uv, epochs.channels, chosen, recipe)
    is_large = ranges_uv[:, judged].max(axis=1) > (limit_uv or np.inf)
    is_kept = ~is_large & (ranges_uv[:, chosen].max(axis=1) >= _FLAT_UV)
    if is_large.mean() > _MANY_LOST:
        is_elsewhere = np.mean(ranges_uv[:, chosen].max(axis=1) > limit_uv) <= _MANY_LOST
        narrower = ", judge only the chosen electrodes (--reject-on chosen)" if is_elsewhere else ""
        warnings.append(
            f"{is_large.sum()} of {len(is_large)} epochs ({is_large.mean():.0%}) were rejected for spanning over "
            f"{limit_uv:g} µV, most often at {_worst(ranges_uv, epochs.channels, judged, limit_uv)}. Take out blinks "
            f"and bad electrodes (--clean){narrower}"
            f", or raise the limit: --reject {_generous_limit(ranges_uv[:, judged]):g} keeps three quarters."
        )
    if flat := [epochs.channels[row] for row in chosen if np.median(ranges_uv[:, row]) < _FLAT_UV]:
        warnings.append(f"Flat, and so shrinking the mean of the electrodes: {', '.join(flat)}. Choose others.")
    rows = np.flatnonzero(is_kept)
    for place, row in enumerate(rows):  # in place, since a copy would double the memory
        epochs.eeg_uv[place] = epochs.eeg_uv[row]
    dropped = [(epochs.spans[row], TOO_LARGE if is_large[row] else FLAT) for row in np.flatnonzero(~is_kept)]
    return replace(
        epochs,
        eeg_uv=epochs.eeg_uv[: len(rows)],
        spans=tuple(epochs.spans[row] for row in rows),
        dropped=(*epochs.dropped, *dropped),
        reject_uv=limit_uv,
        judged=tuple(judged),
        warnings=tuple(warnings),
    )


def _rejection_rule(
    ranges_uv: Array, channels: tuple[str, ...], chosen: list[int], recipe: EpochRecipe
) -> tuple[float, list[int], list[str]]:
    """The limit, the rows that it is held to, and a warning for each way in which the usual rule was eased."""
    limit_uv = USUAL_LIMIT_UV if recipe.reject_uv is None else recipe.reject_uv
    judged, warnings = chosen if recipe.reject_on == "chosen" else list(range(len(channels))), []

    def share_lost() -> float:
        return float(np.mean(ranges_uv[:, judged].max(axis=1) > (limit_uv or np.inf)))

    if recipe.reject_on == "auto" and len(chosen) < len(channels) and share_lost() > 0.5:
        warnings.append(
            f"{share_lost():.0%} of the epochs span over {limit_uv:g} µV somewhere, most often at "
            f"{_worst(ranges_uv, channels, judged, limit_uv)}, so only the chosen electrodes were judged. Blinks may "
            "be left in, above all in the maps. Take them out with --clean, or insist with --reject-on all."
        )
        judged = chosen
    if recipe.reject_uv is None and share_lost() > 0.75:
        raised_uv = _generous_limit(ranges_uv[:, judged])
        warnings.append(
            f"{share_lost():.0%} of the epochs span over {limit_uv:g} µV, most often at "
            f"{_worst(ranges_uv, channels, judged, limit_uv)}, so the limit was raised to {raised_uv:g} µV. The EEG is "
            "noisy, and artefacts are left in. Try --clean or other electrodes, or set the limit with --reject."
        )
        limit_uv = raised_uv
    return limit_uv, judged, warnings


def _generous_limit(ranges_uv: Array) -> float:
    """A round limit that keeps three quarters of the epochs."""
    return float(np.ceil(np.percentile(ranges_uv.max(axis=1), 75, method="higher") / 10) * 10)


def _worst(ranges_uv: Array, channels: tuple[str, ...], judged: list[int], limit_uv: float) -> str:
    sizes = {row: (np.sum(ranges_uv[:, row] > limit_uv), np.median(ranges_uv[:, row])) for row in judged}
    return ", ".join(channels[row] for row in sorted(judged, key=sizes.__getitem__)[:-4:-1] if sizes[row][0])


def _room_for(*shape: int) -> Array:
    if np.prod(shape, dtype=float) > MOST_VALUES:
        raise UserError(
            "{} epochs of {} electrodes and {} samples do not fit in memory. Shorten the epochs.".format(*shape)
        )
    return np.empty(shape, np.float32)


def _losses(epochs: Epochs) -> list[str]:
    """Sentences about the events that gave no epoch."""
    counts, n_events = Counter(reason for _, reason in epochs.dropped), len(epochs.spans) + len(epochs.dropped)
    why = {
        NO_EEG: "reach past an end of the recording, and so lack EEG,",
        BROKEN: "hold a gap, a break, or a flat or rejected stretch",
        TOO_LARGE: f"span over {epochs.reject_uv:g} µV",
        FLAT: "are flat",
    }
    return [f"Epochs that {why[key]} are left out: {counts[key]} of {n_events}." for key in why if counts[key]]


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
