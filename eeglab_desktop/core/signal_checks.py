"""Checks of a signal that files and live streams share. Each finding is a sentence for the user."""

from collections.abc import Sequence

import numpy as np

from eeglab_desktop.core.bad_stamps import MendedStamps
from eeglab_desktop.core.sample_times import RATE_TOLERANCE
from eeglab_desktop.core.stream import GAP_S, Array, StreamInfo

# The typical swing within a second. Filtered EEG can be below a microvolt, and dry electrodes can hum with millivolts.
EEG_RANGE_UV = (0.5, 3_000.0)
_MOST_SECONDS, _MOST_NAMED = 60, 8
_LOUD_UV, _SPECTRUM_SAMPLES = 300.0, 128
_CODES_FOR_MISSING = (999, 9_999, 99_999, 999_999)


def listed(words: Sequence[str], most: int = _MOST_NAMED) -> str:
    """The first few words with commas between, and how many more there are."""
    more = f" and {len(words) - most} more" if len(words) > most else ""
    return ", ".join(words[:most]) + more


def amplitudes_uv(samples: Array, info: StreamInfo) -> dict[str, float]:
    """The standard deviation within a typical second, for each good EEG channel that moves at all.

    `samples` is (n_samples, n_channels). Offsets, slow drift and a few artefacts do not count.
    """
    size = max(2, min(round(info.rate_hz), len(samples)))
    starts = np.unique(np.linspace(0, len(samples) - size, min(_MOST_SECONDS, len(samples) // size)).astype(int))
    rows, found = starts[:, None] + np.arange(size), {}
    for name, column in info.good_columns.items():
        with np.errstate(invalid="ignore"):
            deviations = samples[rows, column].astype(np.float64).std(axis=1)
            if len(moving := deviations[deviations > 0]):
                found[name] = float(np.median(moving))
    return found


def scale_warnings(amplitudes: dict[str, float], advice: str) -> list[str]:
    """Name amplitudes that cannot be EEG in microvolts. `advice` says where the user can state the unit."""
    lowest, highest = EEG_RANGE_UV
    if not amplitudes:
        return []
    if not lowest <= (typical := float(np.median(list(amplitudes.values())))) <= highest:
        likely = "in volts or millivolts" if typical < lowest else "in nanovolts or the amplifier's own counts"
        return [
            f"The signal swings by about {typical:.3g} microvolts, which cannot be EEG: that has 5 to 100. The values "
            f"may be {likely}, and were left as they are. {advice}"
        ]
    # One electrode that is loose may swing by tens of millivolts, so a single channel has more room.
    odd = [f"{name} ({uv:.3g})" for name, uv in amplitudes.items() if not lowest / 4 <= uv <= highest * 3]
    if not odd:
        return []
    return [f"These channels swing by too few or too many microvolts to be EEG: {listed(odd)}. Check their units."]


def dead_channel_warnings(samples: Array, info: StreamInfo, *, names_holes: bool = True) -> list[str]:
    """Name the EEG channels of `samples` (n_samples, n_channels) that are flat or have no values.

    With `names_holes`, also those that lack some of their values.
    """
    flat, empty, holed = [], [], []
    for name, column in info.good_columns.items():
        values = samples[:: 1 + len(samples) // 200_000, column]
        finite = values[np.isfinite(values)]
        if not len(finite):
            empty.append(name)
        elif finite.min() == finite.max():
            flat.append(name)
        elif names_holes and len(finite) < len(values):
            holed.append(f"{name} ({100 * (1 - len(finite) / len(values)):.2g} %)")
    findings = {"are flat": flat, "hold no numbers": empty, "lack some of their values": holed}
    return [f"These channels {finding}: {listed(names)}." for finding, names in findings.items() if names]


def noise_warnings(samples: Array, info: StreamInfo) -> list[str]:
    """Name loud white noise in many channels, which is what bytes give when they are read as the wrong kind of number.

    EEG, artefacts and mains hum all have their power at some frequencies only.
    """
    if len(samples) < _SPECTRUM_SAMPLES:
        return []
    rows = np.linspace(0, len(samples) - _SPECTRUM_SAMPLES, 20).astype(int)[:, None] + np.arange(_SPECTRUM_SAMPLES)
    amplitudes, noisy = amplitudes_uv(samples, info), []
    for name in (name for name, uv in amplitudes.items() if _LOUD_UV < uv <= EEG_RANGE_UV[1]):
        pieces = np.nan_to_num(samples[rows, info.eeg_columns[name]]).astype(np.float64)
        power = (np.abs(np.fft.rfft(pieces)[:, 1:]) ** 2).mean(axis=0)
        if np.median(power) > power.mean() / 2:
            noisy.append(name)
    if len(noisy) <= len(amplitudes) / 3:
        return []
    return [
        f"These channels hold white noise of over {_LOUD_UV:g} microvolts, which is no EEG: {listed(noisy)}. The "
        "header may state the wrong number format or unit. Export the recording again."
    ]


def silence_warnings(samples: Array, times: Array, info: StreamInfo) -> list[str]:
    """Name the stretches in which every EEG channel has the same value, as padding and damage leave them."""
    first, *others = info.eeg_columns.values()
    values, is_shared = samples[:, first], np.ones(len(samples), bool)
    for column in others:
        is_shared[is_shared] = samples[is_shared, column] == values[is_shared]
    if not is_shared.any():
        return []
    shared = np.where(is_shared, values, np.nan)
    starts = np.flatnonzero(np.append(True, shared[1:] != shared[:-1]))
    lengths = np.diff(starts, append=len(shared))
    is_code = np.isin(np.abs(shared[starts]), _CODES_FOR_MISSING) & (len(others) > 1)
    found = ((lengths >= max(2, GAP_S * info.rate_hz)) | is_code) & (lengths < len(shared))
    stretches: dict[str, list[str]] = {}
    for start, length in zip(starts[found], lengths[found], strict=True):
        value = f"{shared[start]:g}" if shared[start] else "zero"
        stretches.setdefault(value, []).append(f"{times[start]:.1f} to {times[start + length - 1]:.1f} s")
    return [
        f"Every channel is exactly {value}, which is no EEG, from {listed(stretches[value])}."
        for value in list(stretches)[:_MOST_NAMED]
    ]


def rate_warnings(stated_hz: float, measured_hz: float | None, used_hz: float) -> list[str]:
    """Name a stated sampling rate that the samples' times do not bear out."""
    if used_hz != stated_hz:
        return [f"The stated sampling rate is {stated_hz:g} Hz, but the times show {used_hz:g} Hz, which is used."]
    if measured_hz is None or abs(measured_hz / stated_hz - 1) < RATE_TOLERANCE:
        return []
    return [
        f"The stated sampling rate is {stated_hz:g} Hz, but the times show an unsteady {measured_hz:.1f} Hz. The "
        "stated rate is used, so frequencies may be off by as much. Check the device's connection and its setting."
    ]


def stamp_warnings(mended: MendedStamps, seconds: Array) -> list[str]:
    """Say which stamps were replaced, and where the clock jumped. `seconds` (n_samples,) count from the start."""
    warnings = []
    if len(rows := mended.replaced):
        warnings.append(
            f"Timestamps that were missing or out of line: {len(rows)} of {len(seconds)}, the first at "
            f"{seconds[rows[0]]:.1f} s. Those samples keep their order, and were timed by the sampling rate."
        )
    if mended.resets:
        warnings.append(
            f"The clock jumped at {listed([f'{seconds[row]:.1f} s' for row, _ in mended.resets])}. What follows was "
            "joined on after a break, and nothing tells how long the break lasted. Check any onsets that come later."
        )
    return warnings
