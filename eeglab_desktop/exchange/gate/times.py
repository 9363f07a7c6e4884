"""Do the times advance at the rate, and where are the breaks?"""

from dataclasses import replace

import numpy as np

from eeglab_desktop.core.bad_stamps import MendedStamps, rows_in_order
from eeglab_desktop.core.sample_times import measured_rate, rate_of, stamp_period, times_from_stamps
from eeglab_desktop.core.signal_checks import rate_warnings, stamp_warnings
from eeglab_desktop.core.stream import Array, Marker, Recording, SensorSamples, gap_rows
from eeglab_desktop.exchange.gate.losses import loss_warnings

_ENOUGH_FOR_A_RATE_S = 10.0
_COARSE_S = 0.5


def with_true_times(recording: Recording) -> Recording:
    """The recording with its rows in order, and smooth ascending times in place of its stamps."""
    recording = _with_rows_in_order(replace(recording, times=np.asarray(recording.times, np.float64)))
    times, mended = times_from_stamps(recording.times, recording.info.rate_hz)
    breaks = {*recording.breaks, *(row for row, _ in mended.resets)}
    breaks -= set(gap_rows(times, recording.info.rate_hz).tolist())  # or one break would count twice
    return replace(
        recording,
        times=times,
        markers=_placed(recording.markers, times, mended),
        sensors=tuple(_placed_sensor(sensor, times, mended) for sensor in recording.sensors),
        breaks=tuple(sorted(int(row) for row in breaks if 0 < row < len(times))),
    ).with_warnings(
        *stamp_warnings(mended, times - times[0]),
        *_coarseness_warnings(mended.stamps),
        *loss_warnings(mended.stamps, times, rate_of(times - times[0], recording.info.rate_hz)),
    )


def _coarseness_warnings(stamps: Array) -> list[str]:
    steps = np.diff(stamps)
    if not 0 < (steps > 0).mean() < 0.5 or (step_s := float(np.median(steps[steps > 0]))) < _COARSE_S:
        return []
    return [f"The timestamps advance only every {step_s:.2g} s, so gaps and other programs' markers may be as far off."]


def with_true_rate(recording: Recording) -> Recording:
    """The recording with the rate that its times show, if the stated one is surely wrong."""
    times, stated_hz = recording.times, recording.info.rate_hz
    rate_hz = rate_of(times, stated_hz)
    measured_hz = measured_rate(times, stated_hz) if times[-1] - times[0] > _ENOUGH_FOR_A_RATE_S else None
    recording = replace(recording, info=replace(recording.info, rate_hz=rate_hz))
    warnings = rate_warnings(stated_hz, measured_hz, rate_hz)
    if warnings and not recording.rate_is_stated:
        warnings = [
            f"The file states no sampling rate, and its times show no steady one. {rate_hz:g} Hz is used, so "
            "frequencies may be wrong in parts of it. If the rate changes within the file, split the file there."
        ]
    return recording.with_warnings(*warnings)


def _with_rows_in_order(recording: Recording) -> Recording:
    period_s = stamp_period(recording.times, recording.info.rate_hz)
    rows, n_repeated, n_moved = rows_in_order(recording.times, recording.samples, period_s)
    if not n_repeated and not n_moved:
        return recording
    new_rows = np.full(len(recording.times), -1)
    new_rows[rows] = np.arange(len(rows))
    # What belonged to a repeated row goes to its twin.
    by_time = np.argsort(recording.times[rows], kind="stable")
    new_rows[new_rows < 0] = by_time[np.searchsorted(recording.times[rows][by_time], recording.times[new_rows < 0])]
    markers = (
        marker if marker.row is None else replace(marker, row=int(new_rows[min(marker.row, len(new_rows) - 1)]))
        for marker in recording.markers
    )
    warnings = [f"{n_repeated} samples were stored twice, and the repeats were left out."] if n_repeated else []
    warnings += [f"{n_moved} samples were stored out of order, and were sorted by their timestamps."] if n_moved else []
    return replace(
        recording,
        samples=recording.samples[rows],
        times=recording.times[rows],
        markers=tuple(dict.fromkeys(markers)),
        sensors=tuple(s if s.rows is None else replace(s, rows=new_rows[s.rows]) for s in recording.sensors),
        breaks=tuple(int(new_rows[row]) for row in recording.breaks if row < len(new_rows)),
    ).with_warnings(*warnings)


def _placed_sensor(sensor: SensorSamples, times: Array, mended: MendedStamps) -> SensorSamples:
    """A sensor on the mended clock. Its samples move as markers at their times would."""
    if sensor.rows is not None:
        return replace(sensor, times=times[sensor.rows], rows=None)
    if sensor.times is None or not mended.resets:
        return sensor
    moments = _placed(tuple(Marker(time, "") for time in sensor.times.tolist()), times, mended)
    return replace(sensor, times=np.array([moment.time for moment in moments]))


def _placed(markers: tuple[Marker, ...], times: Array, mended: MendedStamps) -> tuple[Marker, ...]:
    """Markers on the mended clock.

    After a reset one stamp can name two moments. Markers come in order, so each takes the first of those that does not
    lie before the last marker of its origin.
    """
    firsts = np.array([0, *(row for row, _ in mended.resets)])
    added_s = np.array([0.0, *(seconds for _, seconds in mended.resets)])
    starts, ends = times[firsts], np.append(times[firsts[1:]], times[-1])
    placed, latest = [], dict[str, float]()
    for marker in markers:
        time = marker.time
        if marker.row is not None:
            time = float(times[min(marker.row, len(times) - 1)])
        elif mended.resets:
            moments = marker.time + added_s
            inside = (starts <= moments) & (moments <= ends)
            fitting = [*moments[inside & (moments >= latest.get(marker.origin, -np.inf))], *moments[inside]]
            if fitting:
                time = latest[marker.origin] = float(fitting[0])
        placed.append(replace(marker, time=time, row=None))
    return tuple(placed)
