"""The sampling rate that a text recording's column of times shows, and the unit that they are in."""

from dataclasses import dataclass

import numpy as np

from eeglab_desktop.core.sample_times import measured_rate
from eeglab_desktop.core.stream import GAP_S, Array

_USUAL_RATES_HZ = (100, 125, 128, 160, 200, 220, 250, 256, 300, 500, 512, 1000, 1024, 2000, 2048, 2500, 5000)
_RATE_RANGE_HZ = (50, 50_000)
_UNITS = {1.0: "seconds", 1e-3: "milliseconds", 1e-6: "microseconds", 1e-9: "nanoseconds"}
_UNIX_TIME_S = (1e9, 4e9)


@dataclass(frozen=True)
class Timing:
    """`stamps` (n_samples,) are the file's own in seconds, or None where samples can only be counted.

    `breaks` are the rows at which the file's times started anew.
    """

    stamps: Array | None
    rate_hz: float
    warnings: tuple[str, ...] = ()
    breaks: tuple[int, ...] = ()


def timing_of(values: Array, unit_s: float | None, rate_hz: float | None, odd_unit: str = "") -> Timing | None:
    """Read a column of times (n_samples,), or return None if it shows no rate that raw EEG could have.

    `unit_s` is its unit, and `rate_hz` the sampling rate, where these were stated. `odd_unit` is a stated unit
    that was not understood.
    """
    values, breaks = _end_to_end(values)
    per_unit = _rows_per_unit(values)
    if per_unit is None:
        return None
    typical = float(np.median(values[np.isfinite(values)]))
    # A date is told by its size.
    unit_s = unit_s or next(
        (unit for unit in _UNITS if _UNIX_TIME_S[0] < typical * unit < _UNIX_TIME_S[1] and unit < 1), None
    )
    warnings: tuple[str, ...] = ()
    if unit_s is None:
        unit_s = next((unit for unit in _UNITS if _RATE_RANGE_HZ[0] <= per_unit / unit < _RATE_RANGE_HZ[1]), 1.0)
        if unit_s < 1 and rate_hz and abs(per_unit / unit_s / rate_hz - 1) > 0.05:
            return None
        if unit_s < 1 and not rate_hz:
            # From 1000 Hz on, these could as well be row numbers, or seconds between summaries such as band powers.
            if per_unit / unit_s > 900:
                return None
            warnings = (f"The times have no unit. They were taken for {_UNITS[unit_s]}, since only that suits EEG.",)
    measured_hz = per_unit / unit_s
    if not _RATE_RANGE_HZ[0] * 0.99 <= measured_hz <= _RATE_RANGE_HZ[1] or is_coarse(values * unit_s):
        return None
    usual_hz = min(_USUAL_RATES_HZ, key=lambda rate: abs(rate - measured_hz))
    rate_hz = rate_hz or (float(usual_hz) if abs(usual_hz / measured_hz - 1) < 0.01 else round(measured_hz, 2))
    if odd_unit:
        warnings = (
            f"The unit of the times, '{odd_unit}', is unknown. They were taken for {_UNITS[unit_s]}, which gives "
            f"{measured_hz:.5g} Hz. If that is wrong, put s, ms, min or h into their heading.",
        )
    if breaks:
        warnings += (
            f"The times start anew {len(breaks)} times, as in a file of epochs. The pieces were laid end to end with a "
            "break between them, so onsets count through the whole file.",
        )
    return Timing(values * unit_s, rate_hz, warnings, breaks)


def _end_to_end(values: Array) -> tuple[Array, tuple[int, ...]]:
    """Times (n_samples,) that start anew again and again, made to run on, and the row of each new start.

    A bad stamp also falls back, but the times then jump forward again, or stand still. That is left to the gate, and so
    is a single reset of the clock.
    """
    rows = np.flatnonzero(np.abs(values) < 1e20)
    known, steps = values[rows], np.diff(values[rows])
    if not (steps > 0).any():
        return values, ()
    heights = known - known.min()
    falls = np.flatnonzero((steps < -2 * np.median(steps[steps > 0])) & (heights[1:] < heights[:-1] / 4))
    if len(falls) < 2:
        return values, ()
    spans = known[np.append(falls[1:], len(known) - 1)] - known[falls + 1]
    comes_back = np.maximum.reduceat(steps, falls) > -steps[falls] / 2
    if comes_back.any() or (spans[:-1] <= 0).any():
        return values, ()
    step = np.delete(steps, falls).sum() / np.delete(np.diff(rows), falls).sum()
    added = np.zeros(len(values))
    added[rows[falls + 1]] = step * np.diff(rows)[falls] - steps[falls]
    return values + added.cumsum(), tuple(rows[falls + 1].tolist())


def is_coarse(stamps: Array) -> bool:
    """Whether stamps (n_samples,) in seconds were rounded so far that they cannot place a sample."""
    steps = np.diff(stamps[np.isfinite(stamps)])
    return not (steps > 0).any() or float(np.median(steps[steps > 0])) > 5 * GAP_S


def _step_despite_losses(steps: Array) -> float | None:
    """The step of exact stamps from which rows are missing at random. Rounding also makes long steps, but regularly."""
    if (usual := float(np.median(steps))) <= 0:
        return None
    multiples = steps / usual
    long_rows = np.flatnonzero(multiples > 1.5)
    is_exact = (np.abs(multiples - np.maximum(1, multiples.round())) < 0.02).all()
    if is_exact and 2 < len(long_rows) < len(steps) / 5 and np.ptp(np.diff(long_rows)) > 2:
        return float(np.delete(steps, long_rows).mean())
    return None


def _rows_per_unit(values: Array) -> float | None:
    rows = np.flatnonzero(np.abs(values) < 1e20)
    if len(rows) < 2:
        return None
    steps, counts = np.diff(values[rows]), np.diff(rows)
    if step := _step_despite_losses(steps / counts):
        return 1 / step
    # `measured_rate` is made for seconds, so the values are brought to that size. Its figure is coarse where stamps are
    # rounded and jittery. The second one spans the file, less its gaps.
    scale = float(np.median(steps[steps > 0])) * 100 if (steps > 0).any() else 1.0
    coarse = measured_rate((values[rows] - np.median(values[rows])) / scale + 1e6)
    if coarse is None:
        return None
    steady = np.abs(steps) < max(50 / coarse, 0.02) * scale
    return float(counts[steady].sum() / steps[steady].sum()) if steps[steady].sum() > 0 else None
